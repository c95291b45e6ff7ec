// Red-black successive over-relaxation across MPI ranks. Each rank has a band of rows, in tiles. A
// tile at the edge of the band trades halo rows, and while it waits the core relaxes other tiles.
#include <CLI/CLI.hpp>

#include <iostream>

#include <vms/iterate.hpp>
#include <vms/mpi.hpp>
#include <vms/runtime.hpp>

#include "band.hpp"

namespace {

namespace mpi = vms::mpi;

struct problem {
  std::int64_t size = 1024;
  std::int64_t sweeps = 100;
  bool verify = false;
};

void solve(band& own, std::int64_t sweeps) {
  constexpr std::int64_t rows_in_tile = 16;
  const int rank = mpi::rank();
  const int ranks = mpi::size();
  const auto relax = [&](int colour) {
    return [&, colour](const vms::tile<1>& tile) {
      const std::int64_t from = own.first() + tile.begin[0];
      const std::int64_t to = own.first() + tile.end[0];
      own.relax(colour, from, to);
      if (from == own.first() && rank > 0) {
        mpi::send(rank - 1, own.row(from));
        mpi::receive_into(rank - 1, own.row(from - 1));
      }
      if (to == own.last() && rank + 1 < ranks) {
        mpi::receive_into(rank + 1, own.row(to));
        mpi::send(rank + 1, own.row(to - 1));
      }
    };
  };
  const vms::tiling<1> rows({own.last() - own.first()}, {rows_in_tile});
  vms::iterate loop;
  const auto red = loop.add(rows, relax(0));
  const auto black = loop.add(rows, relax(1));
  loop.precede(red, black, vms::stencil::star());
  loop.run(sweeps);
}

int rows_that_differ_from_sequential(band& own, const problem& asked) {
  band whole(asked.size, 0, asked.size);
  for (std::int64_t sweep = 0; sweep < asked.sweeps; ++sweep) {
    for (const int colour : {0, 1}) whole.relax(colour, 0, asked.size);
  }
  int differing = 0;
  for (std::int64_t i = own.first(); i < own.last(); ++i) {
    differing += std::ranges::equal(own.row(i), whole.row(i)) ? 0 : 1;
  }
  return differing;
}

int run_rank(const problem& asked) {
  const int rank = mpi::rank();
  const int ranks = mpi::size();
  if (asked.size < ranks) {
    std::cerr << "vms-sor: --size must be at least the number of ranks\n";
    return 2;
  }
  band own(asked.size, asked.size * rank / ranks, asked.size * (rank + 1) / ranks);
  solve(own, asked.sweeps);

  const double residual = mpi::all_reduce(own.residual(), mpi::reduction::max);
  if (rank == 0) std::cout << "residual " << residual << " after " << asked.sweeps << " sweeps\n";
  if (!asked.verify) return 0;
  const int differing =
      mpi::all_reduce(rows_that_differ_from_sequential(own, asked), mpi::reduction::sum);
  if (rank != 0) return 0;
  std::cout << (differing == 0 ? "equals" : "DIFFERS FROM") << " the sequential result\n";
  return differing == 0 ? 0 : 1;
}

}  // namespace

int main(int argc, char** argv) {
  CLI::App app("Solves Laplace's equation on a square plate. Start it with mpirun.");
  app.option_defaults()->always_capture_default();
  problem asked;
  app.add_option("--size", asked.size, "Points along each side")->check(CLI::Range(1, 1 << 16));
  app.add_option("--sweeps", asked.sweeps, "How many sweeps")->check(CLI::Range(1, 1 << 30));
  app.add_flag("--verify", asked.verify, "Compare every point with a sequential solution");
  try {
    app.parse(argc, argv);
    return vms::run([&] { return run_rank(asked); });
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  } catch (const std::exception& error) {
    std::cerr << "vms-sor: " << error.what() << '\n';
    return 1;
  }
}
