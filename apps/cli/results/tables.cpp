#include "results/tables.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>
#include <numeric>
#include <set>
#include <span>

namespace vms::cli {
namespace {

constexpr std::size_t most_names_listed = 12;

std::string ratio_text(double value) {
  return value < 0.1 || value >= 1000 ? fmt::format("{:.2g}", value) : fmt::format("{:.2f}", value);
}
std::string seconds_text(double seconds) { return fmt::format("{:.6f}", seconds); }

words extra_keys(const comparison& measured) {
  words keys;
  for (const candidate& each : measured.candidates) {
    for (const setting& own : each.settings) {
      if (own.is_extra() && std::ranges::count(keys, own.key) == 0) keys.push_back(own.key);
    }
  }
  return keys;
}

table time_table(const comparison& measured) {
  table made{{{"the cores' time", true}, {"cores"}}, {}, {}};
  for (const time_kind kind : time_kinds) made.columns.push_back({kind.title});
  made.columns.insert(made.columns.end(), {{"work at home"}, {"remote traffic"}});
  const bool has_nodes = measured.has_nodes();
  if (has_nodes) made.columns.push_back({"data by node", true});
  made.notes.emplace_back("\nWhat limits each:");
  for (const candidate& each : measured.candidates) {
    if (!each.why) continue;
    words& row = made.rows.emplace_back(words{each.series(), std::to_string(each.cores)});
    for (const auto& share : each.why->time) row.push_back(percent(share));
    row.insert(row.end(), {percent(each.why->at_home), percent(each.why->remote_traffic)});
    if (has_nodes) row.push_back(data_by_node(*each.why));
    made.notes.push_back(fmt::format("{}: {}.", each.title(), each.why->limit));
  }
  return made;
}

/// A row for each candidate of any file, with that candidate in each file or null.
std::vector<std::vector<const candidate*>> matched(const std::vector<comparison>& files) {
  std::vector<std::vector<const candidate*>> rows;
  std::map<std::pair<std::string, std::size_t>, std::size_t> row_of;
  for (std::size_t file = 0; file < files.size(); ++file) {
    std::map<std::string, std::size_t> seen;
    for (const candidate& each : files[file].candidates) {
      candidate sorted;
      sorted.settings = each.settings;
      std::ranges::sort(sorted.settings);
      const std::string key = fmt::format("{}{} {}", each.scheduler, sorted.series(), each.cores);
      const auto [entry, is_new] = row_of.try_emplace({key, seen[key]++}, rows.size());
      if (is_new) rows.emplace_back(files.size());
      rows[entry->second][file] = &each;
    }
  }
  return rows;
}

std::string change_from(const candidate& first, const candidate& later) {
  if (first.runs.empty() || later.runs.empty())
    return ratio_text(later.seconds / std::max(first.seconds, 1e-9)) + 'x';
  const ratio change = unpaired_ratio(later.runs, first.runs);
  return ratio_text(change.value) + 'x' +
         (change.has_interval() ? " (" + interval_text(change) + ')' : "");
}

words differences_among(const std::vector<comparison>& files) {
  const auto differ = [&](auto property) {
    std::set<std::string> known;
    for (const comparison& each : files) known.insert(property(each));
    return known.size() - known.count("") > 1;
  };
  words notes;
  if (differ([](const comparison& each) { return each.title; }))
    notes.emplace_back("Doubt: the files are of different programs or arguments.");
  if (differ([](const comparison& each) { return each.simulated ? "simulated" : "real"; }))
    notes.emplace_back("Doubt: some times are simulated, and some are real.");
  if (differ([](const comparison& each) { return each.topology; }))
    notes.emplace_back("The files simulate different machines.");
  if (differ([](const comparison& each) {
        const json::json_pointer name("/host/name");
        return each.origin.contains(name) ? each.origin[name].dump() : "";
      }))
    notes.emplace_back("The files are from different hosts.");
  return notes;
}

/// In characters, as far as UTF-8 tells.
std::size_t width_of(const std::string& text) {
  return std::ranges::count_if(text, [](unsigned char code) { return code >> 6U != 2; });
}

}  // namespace

std::string interval_text(const ratio& known) {
  return known.has_interval() ? ratio_text(known.low) + " to " + ratio_text(known.high) : "";
}

std::string data_by_node(const explanation& why) {
  words shares;
  shares.reserve(why.data_by_node.size());
  for (const double each : why.data_by_node) shares.push_back(percent(each));
  return fmt::format("{}", fmt::join(shares, " "));
}

std::string heading_of(const comparison& measured) {
  if (!measured.simulated) return measured.title;
  return measured.title + ", simulated" + (measured.topology.empty() ? "" : " on ") +
         measured.topology;
}

std::string heading_of(const timeline& traced) {
  return fmt::format("{} on {}, {} s{}", traced.scheduler, traced.cores.size(),
                     seconds_text(traced.length / 1e9), traced.simulated ? ", simulated" : "");
}

std::string parallelism_of(const comparison& measured) {
  if (!measured.work || !measured.span) return {};
  return fmt::format("Simulated work {:.6f} s, span {:.6f} s, parallelism {:.1f}.", *measured.work,
                     *measured.span, *measured.work / std::max(*measured.span, 1e-9));
}

table results_table(const comparison& measured) {
  const words keys = extra_keys(measured);
  table made{{{"scheduler", true}}, {}, {}};
  for (const std::string& key : keys) made.columns.push_back({key, true});
  made.columns.insert(made.columns.end(), {{"cores"},
                                           {measured.simulated ? "simulated s" : "median s"},
                                           {"spread"},
                                           {"speed-up"},
                                           {"steals"},
                                           {"ratio"},
                                           {"95% interval"},
                                           {"", true}});
  for (const candidate& each : measured.candidates) {
    words& row = made.rows.emplace_back(words{each.scheduler});
    for (const std::string& key : keys) {
      const auto own = std::ranges::find(each.settings, key, &setting::key);
      row.push_back(own != each.settings.end() ? own->value : "");
    }
    row.push_back(std::to_string(each.cores));
    if (each.ok()) {
      row.insert(row.end(), {seconds_text(each.seconds), percent(each.spread),
                             ratio_text(each.speedup.value) + 'x', std::to_string(each.steals)});
    }
    if (each.slowdown)
      row.insert(row.end(), {ratio_text(each.slowdown->value), interval_text(*each.slowdown)});
    row.resize(made.columns.size() - 1);
    row.push_back(each.note);
  }
  if (const candidate* const first = measured.baseline()) {
    made.notes.push_back("Speed-up is over " + first->title() + ". " +
                         (first->runs.empty()
                              ? "The file has no runs, so there are no ratios."
                              : "Ratio is time over that of the fastest on as many cores."));
  }
  return made;
}

table side_by_side(const std::vector<comparison>& files) {
  table made{{{"candidate", true}, {"cores"}}, {}, {}};
  for (std::size_t file = 0; file < files.size(); ++file) {
    made.columns.push_back(
        {fmt::format("[{}] {} s", file + 1, files[file].simulated ? "simulated" : "median")});
    if (file != 0) made.columns.push_back({"ratio (95% interval)", true});
    made.notes.push_back(
        fmt::format("[{}] {}: {}", file + 1, files[file].file, heading_of(files[file])));
  }
  for (const auto& found : matched(files)) {
    const candidate* const any = *std::ranges::find_if(found, std::identity());
    words& row = made.rows.emplace_back(words{any->series(), std::to_string(any->cores)});
    const candidate* first = nullptr;
    for (const candidate* const& each : found) {
      const bool has_time = each != nullptr && each->ok();
      row.push_back(has_time ? seconds_text(each->seconds) : each != nullptr ? "failed" : "-");
      if (&each != found.data())
        row.push_back(has_time && first != nullptr ? change_from(*first, *each) : "");
      if (has_time && first == nullptr) first = each;
    }
  }
  made.notes.emplace_back(
      "Ratio is time over the first time in its row. The files' runs were not interleaved, so "
      "whatever else changed between them is in it too.");
  std::ranges::move(differences_among(files), std::back_inserter(made.notes));
  return made;
}

table names_table(const timeline& traced) {
  std::vector<timeline::name_total> names = traced.names;
  std::ranges::stable_sort(names, std::greater(), &timeline::name_total::busy);
  double all = 0;
  for (const auto& each : names) all += each.busy;
  table made{{{"name", true}, {"stretches"}, {"ms"}, {"of all work"}}, {}, {}};
  if (traced.simulated) made.columns.push_back({"waiting for remote memory"});
  for (const auto& each : std::span(names).first(std::min(names.size(), most_names_listed))) {
    words& row = made.rows.emplace_back(words{each.text, fmt::format("{:.0f}", each.stretches),
                                              fmt::format("{:.3f}", each.busy / 1e6),
                                              percent(each.busy / std::max(all, 1.0))});
    if (traced.simulated) row.push_back(percent(each.remote_memory / std::max(each.busy, 1.0)));
  }
  if (names.size() > most_names_listed)
    made.notes.push_back(fmt::format("{} more names took less.", names.size() - most_names_listed));
  return made;
}

table cores_table(const timeline& traced) {
  table made{
      {{"core"}, {"node"}, {"work"}, {"scheduling"}, {"lock waits"}, {"idle"}, {"steals"}}, {}, {}};
  for (const timeline::core& each : traced.cores) {
    words row{std::to_string(made.rows.size()), std::to_string(each.node)};
    for (const double time : {each.work, each.scheduling, each.lock_wait, each.idle})
      row.push_back(percent(time / std::max(traced.length, 1.0)));
    row.push_back(
        std::to_string(std::reduce(each.steals_from_node.begin(), each.steals_from_node.end())));
    made.rows.push_back(row);
  }
  return made;
}

std::string as_text(const table& shown) {
  words titles;
  for (const table::column& each : shown.columns) titles.push_back(each.title);
  std::vector<words> lines{titles};
  lines.insert(lines.end(), shown.rows.begin(), shown.rows.end());
  std::vector<std::size_t> widths(titles.size());
  for (const words& line : lines) {
    for (std::size_t at = 0; at < line.size(); ++at)
      widths[at] = std::max(widths[at], width_of(line[at]));
  }
  std::string text;
  for (const words& line : lines) {
    for (std::size_t at = 0; at < line.size(); ++at) {
      const std::string gap(widths[at] - width_of(line[at]), ' ');
      text += (shown.columns[at].is_text ? line[at] + gap : gap + line[at]) + "  ";
    }
    text.erase(text.find_last_not_of(' ') + 1) += '\n';
  }
  for (const std::string& each : shown.notes) text += each + '\n';
  return printable(text);
}

std::string as_text(const comparison& measured) {
  std::string text = heading_of(measured) + '\n' + as_text(results_table(measured));
  if (const std::string line = parallelism_of(measured); !line.empty()) text += line + '\n';
  if (const table split = time_table(measured); !split.rows.empty()) text += '\n' + as_text(split);
  for (const std::string& each : measured.footnotes()) text += each + '\n';
  for (const std::string& each : measured.doubts()) text += "Doubt: " + each + ".\n";
  return printable(text);
}

}  // namespace vms::cli
