// The timelines' controls and data, for timelines.js, and the tables that go with each.
#include <fmt/format.h>

#include <cmath>
#include <map>

#include "page/assets.hpp"
#include "page/html.hpp"

namespace vms::cli {
namespace {

constexpr const char* timeline_controls = R"(<div id="controls">
<button id="zoom-in" aria-label="Zoom in">+</button> <button id="zoom-out" aria-label="Zoom out">−</button>
<button id="earlier" aria-label="Earlier">←</button> <button id="later" aria-label="Later">→</button>
<button id="fit">Timed part</button> <button id="whole">Whole run</button>
<label>Colour by <select id="colour"><option value="time">use of time<option value="name">name</select></label>
<label><input type="checkbox" id="tall"> Tall rows</label>
<div class="legend" id="time-keys"><span><span class="key work"></span>work</span>
<span><span class="key away"></span>work away from its home</span>{}
<span><span class="key idle"></span>runtime or idle</span></div>
<div class="legend" id="name-keys"></div><div id="axis"></div></div>
<noscript><p class="warning">Drawing the timelines needs JavaScript.</p></noscript>
)";
constexpr const char* stall_keys = R"(
<span><span class="key local_memory"></span>waiting for local memory</span>
<span><span class="key remote_memory"></span>waiting for remote memory</span>)";

std::string lane_data(const timeline::core& lane) {
  std::string text;
  long long previous = 0;
  for (const timeline::slice& each : lane.slices) {
    const double length = each.end - each.start;
    const auto part = [&](double time) {
      return length > 0 ? std::llround(1000 * std::min(time / length, 1.0)) : 0;
    };
    const long long start = std::llround(each.start);
    text += fmt::format("{}{},{},{},{},{},{},{},{}", text.empty() ? "" : ",",
                        start - std::exchange(previous, start), std::llround(length),
                        part(each.busy), part(each.local_memory), part(each.remote_memory),
                        part(each.away), std::llround(each.stretches), each.name);
  }
  return '[' + text + ']';
}

std::string timeline_data(const timeline& traced) {
  json head{{"length", traced.length},
            {"timed", traced.timed.value_or(std::pair(0.0, traced.length))},
            {"names", json::array()},
            {"totals", json::array()}};
  for (const timeline::name_total& each : traced.names) {
    head["names"].push_back(each.text);
    head["totals"].push_back(each.busy);
  }
  for (const timeline::core& each : traced.cores) head["nodes"].push_back(each.node);
  // Without a "<", no name can end the element that holds this.
  std::string text =
      replaced(head.dump(-1, ' ', false, json::error_handler_t::replace), "<", "\\u003c");
  text.back() = ',';
  text += "\"lanes\":[";
  for (const timeline::core& each : traced.cores) text += lane_data(each) + ',';
  text.back() = ']';
  return text + '}';
}

std::string balance_of(const timeline& traced) {
  double busiest = 0;
  double work = 0;
  double waits = 0;
  for (const timeline::core& each : traced.cores) {
    busiest = std::max(busiest, each.work);
    work += each.work;
    waits += each.lock_wait;
  }
  const auto cores = static_cast<double>(traced.cores.size());
  return fmt::format(
      "Over the whole run: load balance {} (the mean core's work over the busiest core's), lock "
      "waits {} of the time.",
      percent(work / std::max(busiest * cores, 1.0)),
      percent(waits / std::max(traced.length * cores, 1.0)));
}

std::string steal_matrix(const timeline& traced) {
  std::map<int, std::vector<std::int64_t>> by_thief;
  std::int64_t most = 1;
  for (const timeline::core& each : traced.cores) {
    std::vector<std::int64_t>& row = by_thief[each.node];
    row.resize(std::max(row.size(), each.steals_from_node.size()));
    for (std::size_t from = 0; from < each.steals_from_node.size(); ++from)
      most = std::max(most, row[from] += each.steals_from_node[from]);
  }
  std::string html = R"(<div class="scroll"><table class="matrix"><tr><th>steals from node</th>)";
  for (std::size_t from = 0; from < by_thief.begin()->second.size(); ++from)
    html += fmt::format("<th>{}</th>", from);
  for (const auto& [node, row] : by_thief) {
    html += fmt::format("</tr><tr><th>by node {}</th>", node);
    for (const std::int64_t count : row) {
      html += fmt::format(R"html(<td style="background:rgba(224,123,0,{:.2f})">{}</td>)html",
                          0.6 * static_cast<double>(count) / static_cast<double>(most), count);
    }
  }
  return html + "</tr></table></div>";
}

std::string one_timeline(const titled_timeline& shown) {
  const timeline& traced = *shown.traced;
  const auto [first, last] = traced.timed.value_or(std::pair(0.0, traced.length));
  return fmt::format(
      R"(<details class="timeline"{}><summary>{}<span class="note">{:.4g} ms{}{}</span></summary>)"
      R"(<canvas role="img" aria-label="What each core ran"></canvas>)"
      R"(<script type="application/json">{}</script>)"
      "<details><summary>Names, balance and steals</summary>{}{}{}</details></details>\n",
      shown.is_open ? " open" : "", escape(shown.title), (last - first) / 1e6,
      traced.simulated ? ", simulated" : "",
      traced.runtimes > 1 ? fmt::format(", the last of its {} runtimes", traced.runtimes) : "",
      timeline_data(traced), html_table(names_table(traced)), html_note(balance_of(traced)),
      steal_matrix(traced));
}

}  // namespace

std::string timeline_section(const std::vector<titled_timeline>& all) {
  if (all.empty()) return {};
  const bool has_stalls =
      std::ranges::any_of(all, [](const titled_timeline& each) { return each.traced->simulated; });
  std::string html =
      "<section><h2>Timelines</h2>\n" +
      html_note(
          "Each is one traced run, with zero at the start of what is timed. Drag across one, or "
          "turn the wheel with Ctrl, to zoom them all. Point at a task for its name.") +
      fmt::format(timeline_controls, has_stalls ? stall_keys : "");
  for (const titled_timeline& each : all) html += one_timeline(each);
  return html + R"(<div id="brush" hidden></div><div id="tip" hidden></div></section><script>)" +
         page_script + "</script>\n";
}

}  // namespace vms::cli
