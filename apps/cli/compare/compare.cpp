// `vms compare`: lists the candidates, has them measured, and writes the results.
#include <fmt/format.h>

#include <vms/error.hpp>

#include "compare/measure.hpp"
#include "compare/workloads.hpp"
#include "output.hpp"
#include "page/page.hpp"
#include "results/files.hpp"
#include "results/origin.hpp"
#include "results/tables.hpp"

namespace vms::cli {

int compare(const compare_flags& chosen, const runtime_flags& flags, const words& program) {
  if (!program.empty() && !chosen.workload.empty())
    throw usage_error("name a workload or a program, not both");
  const words command = program.empty() ? workload_command(chosen.workload) : program;
  const std::array outputs{chosen.json, chosen.csv, chosen.html};
  for (const std::string& path : outputs) check_writable(path);

  shown_files shown;
  comparison& measured = shown.results.emplace_back();
  measured.title = shell_words(program.empty() ? chosen.workload : program);
  measured.topology = flags.topology;
  measured.simulated = !flags.topology.empty();
  measured.origin = origin_of(chosen, flags);
  flags.apply();
  const std::vector<dimension> varied = dimensions_of(chosen, flags, command);
  measure(measured, list_entrants(chosen, flags.topology, varied, command), chosen);
  score(measured);

  fmt::print(std::ranges::count(outputs, "-") == 0 ? stdout : stderr, "{}", as_text(measured));
  if (!chosen.json.empty()) write_output(chosen.json, as_json(measured));
  if (!chosen.csv.empty()) write_output(chosen.csv, as_csv(measured));
  if (!chosen.html.empty()) write_output(chosen.html, as_html(shown));
  const auto failed = std::ranges::count(measured.candidates, false, &candidate::ok);
  if (failed == 0) return 0;
  std::fflush(stdout);
  fmt::print(stderr, "vms: {} of {} candidates failed, and got no score\n", failed,
             measured.candidates.size());
  return 1;
}

}  // namespace vms::cli
