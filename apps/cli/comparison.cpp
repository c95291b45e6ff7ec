#include "comparison.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <map>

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

json json_of(std::optional<double> share) { return share ? json(*share) : json(); }

void add_explanation(json& result, const std::optional<explanation>& why) {
  const explanation known = why.value_or(explanation{});
  json& split = result["time_split"];
  for (std::size_t kind = 0; why && kind < time_kinds.size(); ++kind) {
    split[time_kinds.at(kind).key] = json_of(known.time.at(kind));
  }
  result["at_home"] = json_of(known.at_home);
  result["remote_traffic"] = json_of(known.remote_traffic);
  result["data_by_node"] = known.data_by_node;
  result["limit"] = known.limit;
  result["doubts"] = known.doubts;
}

std::string explanation_table(const comparison& measured) {
  constexpr const char* row = "{:<18} {:>5} {:>5} {:>6} {:>6} {:>7} {:>5} {:>7} {:>7}";
  std::string figures;
  std::string limits;
  for (const candidate& each : measured.candidates) {
    if (!each.why) continue;
    const auto& [work, local, remote, runtime, idle] = each.why->time;
    figures += fmt::format(row, each.scheduler, each.cores, percent(work), percent(local),
                           percent(remote), percent(runtime), percent(idle),
                           percent(each.why->at_home), percent(each.why->remote_traffic));
    figures += (each.why->data_by_node.size() > 1 ? "  " + data_by_node(*each.why) : "") + '\n';
    limits += fmt::format("{}: {}.\n", each.title(), each.why->limit);
  }
  if (figures.empty()) return {};
  return '\n' + fmt::format(row, "", "", "", "local", "remote", "", "", "work at", "remote") +
         '\n' +
         fmt::format(row, "the cores' time", "cores", "work", "memory", "memory", "runtime", "idle",
                     "home", "traffic") +
         (measured.has_nodes() ? "  data by node\n" : "\n") + figures + "\nWhat limits each:\n" +
         limits;
}

}  // namespace

std::string data_by_node(const explanation& why) {
  std::vector<std::string> shares;
  shares.reserve(why.data_by_node.size());
  for (const double each : why.data_by_node) shares.push_back(percent(each));
  return fmt::format("{}", fmt::join(shares, " "));
}

std::vector<std::string> comparison::doubts() const {
  // Doubts that differ only in a figure are one doubt, in the words of the first that has it.
  std::map<std::string, std::pair<std::string, std::vector<std::string>>> grouped;
  for (const candidate& each : candidates) {
    for (const std::string& doubt : each.why ? each.why->doubts : std::vector<std::string>()) {
      std::string kind = doubt;
      std::erase_if(kind, [](char letter) { return letter >= '0' && letter <= '9'; });
      grouped.try_emplace(kind, doubt, words()).first->second.second.push_back(each.title());
    }
  }
  std::vector<std::string> all;
  for (const auto& [kind, found] : grouped) {
    const auto& [doubt, whose] = found;
    all.push_back(whose.size() == candidates.size()
                      ? doubt
                      : fmt::format("{} ({})", doubt, fmt::join(whose, ", ")));
  }
  return all;
}

std::vector<std::string> comparison::footnotes() const {
  std::vector<std::string> notes;
  if (memory.is_object()) {
    notes.push_back(fmt::format(
        "Simulated bandwidth: {:.3g} GB/s for a core, {:.3g} for a node, {:.3g} for a link.",
        memory.value("core_gbs", 0.0), memory.value("node_gbs", 0.0),
        memory.value("link_gbs", 0.0)));
  }
  const auto is_explained = [](const candidate& each) { return each.why.has_value(); };
  if (!simulated() && std::ranges::any_of(candidates, is_explained)) {
    notes.emplace_back(
        "The cores' time is from one more run, traced. In a real run, work includes waiting for "
        "memory.");
  }
  return notes;
}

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
  text += explanation_table(measured);
  for (const std::string& each : measured.footnotes()) text += each + '\n';
  for (const std::string& each : measured.doubts()) text += "Doubt: " + each + ".\n";
  return text;
}

std::string as_json(const comparison& measured) {
  json whole{{"version", results_version},
             {"program", measured.title},
             {"simulated", measured.simulated()}};
  if (measured.simulated()) whole["topology"] = measured.topology;
  if (measured.memory.is_object()) whole["memory"] = measured.memory;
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
    add_explanation(whole["results"].back(), each.why);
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
