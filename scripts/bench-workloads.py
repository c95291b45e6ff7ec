#!/usr/bin/env python3
"""Times the bundled workloads on VMS and on its peers, in turn, and prints a Markdown table."""

import argparse
import os
import re
import statistics
import subprocess
import sys
from pathlib import Path

PEERS = ["tbb", "openmp"]
WORKLOADS: dict[str, list[str]] = {
    "uts tree=T1": PEERS,
    "uts tree=T3": PEERS,
    "nqueens": PEERS,
    "matmul": PEERS,
    "quicksort": PEERS,
    "expression-tree": PEERS,
    "quadrature": PEERS,
    "puzzle": PEERS,
    "cholesky n=4096 tile=32": PEERS + ["starpu"],
    "cholesky n=4096 tile=128": PEERS + ["starpu"],
    "cholesky n=4096 tile=256": PEERS + ["starpu"],
    "qr": PEERS,
    "matrix-powers": PEERS,
    "sor": PEERS,
    "sor sync=barriers": [],
    "multigrid": PEERS,
    "multigrid sync=barriers": [],
    "ep": PEERS,
    "cg class=A": PEERS,
}
COLUMNS = ["sequential", "tbb", "openmp", "starpu"]


def seconds(folder: Path, workload: str, engine: str, cpus: list[int]) -> float:
    """The time of one run's kernel, as the workload prints it."""
    name, *arguments = workload.split()
    result = subprocess.run(
        [str(folder / name), *arguments, f"engine={engine}"],
        preexec_fn=lambda: os.sched_setaffinity(0, cpus),
        env={**os.environ, "STARPU_SILENT": "1"},
        capture_output=True,
        text=True,
        check=False,
    )
    printed = re.search(r"\(([0-9.]+) s\)$", result.stdout)
    if result.returncode != 0 or printed is None:
        sys.exit(f"{workload} failed on {engine}; is VMS_BUILD_BENCH on?\n{result.stderr}")
    return float(printed[1])


def row(folder: Path, workload: str, cpus: list[int], runs: int) -> str:
    """A ratio is the median over the rounds, so a drift in the machine's speed cancels."""
    engines = ["vms", "sequential"] + WORKLOADS[workload]
    times: dict[str, list[float]] = {engine: [] for engine in engines}
    for _ in range(runs):
        for engine, samples in times.items():
            samples.append(seconds(folder, workload, engine, cpus))

    def ratio(engine: str) -> float:
        return statistics.median(theirs / ours for theirs, ours in zip(times[engine], times["vms"]))

    ratios = [f"{ratio(engine):.2f}" if engine in times else "" for engine in COLUMNS]
    return f"| `{workload}` | {statistics.median(times['vms']):.3f} | {' | '.join(ratios)} |"


def main() -> None:
    allowed = sorted(os.sched_getaffinity(0))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pattern", nargs="?", default="", help="only workloads that start so")
    parser.add_argument("--cores", type=int, default=len(allowed), choices=range(1, len(allowed) + 1))
    parser.add_argument("--runs", type=int, default=5, choices=range(1, 101), metavar="1..100")
    parser.add_argument("--build", type=Path, default=Path(__file__).parent.parent / "build")
    chosen = parser.parse_args()
    folder = chosen.build / "libexec/vms"
    workloads = [each for each in WORKLOADS if each.startswith(chosen.pattern)]
    if not workloads:
        parser.error(f"no workload starts with {chosen.pattern!r}")
    if not folder.is_dir():
        parser.error(f"{folder} is missing; build with -DVMS_BUILD_BENCH=ON first")

    print(f"| workload | VMS, s | {' | '.join(COLUMNS)} |\n{'|---' * (len(COLUMNS) + 2)}|")
    for workload in workloads:
        print(row(folder, workload, allowed[: chosen.cores], chosen.runs), flush=True)


if __name__ == "__main__":
    main()
