#include "comparison.hpp"

#include <fmt/format.h>

namespace vms::cli {
namespace {

constexpr int results_version = 1;

/// Quoted, and kept from being taken for a formula by a spreadsheet.
std::string csv_text(const std::string& text) {
  std::string field = text.find_first_of("=+-@\t\r") == 0 ? "\"'" : "\"";
  for (const char letter : text)
    field += letter == '"' ? std::string("\"\"") : std::string(1, letter);
  return field + '"';
}

}  // namespace

std::string candidate::note() const {
  if (!ok()) return "failed: " + failure;
  if (!overridden.empty()) return overridden;
  if (!within_noise) return "";
  return seconds.size() == 1 ? "one run, so perhaps within the noise"
                             : "within the noise of the fastest";
}

std::string as_table(const comparison& measured) {
  std::string text =
      measured.title + (measured.simulated() ? ", simulated on " + measured.topology : "") + '\n';
  text += fmt::format("{:<18} {:>5} {:>12} {:>7} {:>9} {:>9}\n", "scheduler", "cores",
                      measured.simulated() ? "simulated s" : "median s", "spread", "speed-up",
                      "steals");
  for (const candidate& each : measured.candidates) {
    text += fmt::format("{:<18} {:>5}", each.scheduler, each.cores);
    if (each.ok()) {
      text += fmt::format(" {:>12.6f} {:>6.0f}% {:>8.2f}x {:>9}", each.median(),
                          100 * each.spread(), each.speedup, each.median_steals());
    }
    text += (each.note().empty() ? "" : "  " + each.note()) + '\n';
  }
  if (!measured.baseline.empty()) text += "Speed-up is over " + measured.baseline + ".\n";
  if (measured.work && measured.span) {
    text +=
        fmt::format("Simulated work {:.6f} s, span {:.6f} s, parallelism {:.1f}.\n", *measured.work,
                    *measured.span, *measured.work / std::max(*measured.span, 1e-9));
  }
  return text;
}

std::string as_json(const comparison& measured) {
  json whole{{"version", results_version},
             {"program", measured.title},
             {"simulated", measured.simulated()}};
  if (measured.simulated()) whole["topology"] = measured.topology;
  if (measured.work) whole["work"] = *measured.work;
  if (measured.span) whole["span"] = *measured.span;
  whole["results"] = json::array();
  for (const candidate& each : measured.candidates) {
    const auto figure = [&](auto value) { return each.ok() ? json(value()) : json(); };
    whole["results"].push_back({{"scheduler", each.scheduler},
                                {"cores", each.cores},
                                {"seconds", figure([&] { return each.median(); })},
                                {"spread", figure([&] { return each.spread(); })},
                                {"speedup", figure([&] { return each.speedup; })},
                                {"steals", figure([&] { return each.median_steals(); })},
                                {"runs", each.seconds},
                                {"within_noise", each.within_noise},
                                {"overridden", !each.overridden.empty()},
                                {"failed", !each.ok()},
                                {"note", each.note()}});
  }
  return to_text(whole);
}

std::string as_csv(const comparison& measured) {
  std::string text =
      "scheduler,cores,seconds,spread,speedup,steals,simulated,note,program,version\r\n";
  for (const candidate& each : measured.candidates) {
    const std::string figures = each.ok()
                                    ? fmt::format("{:.9f},{:.4f},{:.4f},{}", each.median(),
                                                  each.spread(), each.speedup, each.median_steals())
                                    : ",,,";
    text += fmt::format("{},{},{},{},{},{},{}\r\n", csv_text(each.scheduler), each.cores, figures,
                        measured.simulated(), csv_text(each.note()), csv_text(measured.title),
                        results_version);
  }
  return text;
}

}  // namespace vms::cli
