// One self-contained page, with no script.
#include <fmt/format.h>

#include "charts.hpp"
#include "comparison.hpp"

namespace vms::cli {
namespace {

constexpr const char* page_head = R"(<!DOCTYPE html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta name="vms-page-version" content="1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<style>
body { font: 15px/1.45 system-ui, sans-serif; color: #1d2630; background: #fff; max-width: 1040px; margin: 24px auto; padding: 0 16px }
h1 { font-size: 22px; overflow-wrap: anywhere } h2 { font-size: 17px; margin: 24px 0 6px }
.simulated { background: #fff3d6; border-left: 4px solid #e07b00; padding: 8px 12px }
.scroll { overflow-x: auto } table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: 3px 9px; text-align: right; border-bottom: 1px solid #e3e7eb; white-space: nowrap }
th:first-child, td:first-child, .text { text-align: left } td.text { white-space: normal }
.matrix { font-size: 12px } svg { width: 100% } svg text { font-size: 12px; fill: #4a5560 } .grid { stroke: #e3e7eb }
.bar { display: flex; width: 130px; height: 14px } .key { display: inline-block; width: 11px; height: 11px; margin-right: 4px }
.work { background: #1f6fb4; fill: #1f6fb4 } .runtime { background: #e07b00 }
.local_memory { background: #2a9d4b } .remote_memory { background: #c9302c } .figures td { border: 0; white-space: nowrap } 
.kind { white-space: normal; width: 60px } .kind .key { display: block; margin-left: auto } th { vertical-align: bottom } .limit { color: #4a5560 }
.idle { background: #e3e7eb; fill: #eef1f4 } summary { cursor: pointer; font-weight: 600; margin: 8px 0 }
</style>
)";

bool has_trace(const candidate& which) {
  return which.trace.is_object() && which.trace.contains("vms");
}

std::string results_table(const comparison& measured) {
  std::string table = fmt::format(
      R"(<div class="scroll"><table><tr><th>scheduler<th>cores<th>{} s<th>spread<th>speed-up<th>steals<th></tr>)",
      measured.simulated() ? "simulated" : "median");
  for (const candidate& each : measured.candidates) {
    table += fmt::format("<tr><td>{}<td>{}", escape(each.scheduler), each.cores);
    table += each.ok() ? fmt::format("<td>{:.6f}<td>{:.0f}%<td>{:.2f}×<td>{}", each.median(),
                                     100 * each.spread(), each.speedup, each.median_steals())
                       : "<td><td><td><td>";
    table += fmt::format(R"(<td class="text">{}</tr>)", escape(each.note()));
  }
  return table + "</table></div>";
}

std::string time_rows(const candidate& which, bool has_nodes) {
  const explanation& why = *which.why;
  std::string bar;
  std::string shares;
  for (std::size_t kind = 0; kind < time_kinds.size(); ++kind) {
    bar += fmt::format(R"(<span class="{}" style="width:{:.1f}%"></span>)", time_kinds.at(kind).key,
                       100 * why.time.at(kind).value_or(0));
    shares += "<td>" + percent(why.time.at(kind));
  }
  return fmt::format(
      R"(<tr class="figures"><td>{}<td><div class="bar">{}</div>{}<td>{}<td>{}{}</tr>)"
      R"(<tr><td><td colspan="9" class="text limit">Limit: {}.</tr>)",
      escape(which.title()), bar, shares, percent(why.at_home), percent(why.remote_traffic),
      has_nodes ? R"(<td class="text">)" + data_by_node(why) : "", escape(why.limit));
}

std::string time_table(const comparison& measured) {
  std::string table = R"(<div class="scroll"><table><tr><th><th>)";
  for (const auto& [key, title] : time_kinds) {
    table += fmt::format(R"(<th class="kind"><span class="key {}"></span>{})", key, title);
  }
  table += "<th>work at<br>home<th>remote<br>traffic";
  table += measured.has_nodes() ? R"(<th class="text">data<br>by node</tr>)" : "</tr>";
  for (const candidate& each : measured.candidates) {
    if (each.why) table += time_rows(each, measured.has_nodes());
  }
  table += "</table></div>";
  for (const std::string& each : measured.footnotes()) table += "<p>" + escape(each) + "</p>";
  return table;
}

std::string balance_of(const json& trace) {
  double busiest = 0;
  double work = 0;
  double waits = 0;
  const json& masters = trace["vms"]["masters"];
  for (const json& master : masters) {
    busiest = std::max(busiest, master.value("work", 0.0));
    work += master.value("work", 0.0);
    waits += master.value("lock_wait", 0.0);
  }
  const auto cores = static_cast<double>(masters.size());
  return fmt::format(
      "<p>Over the whole run: load balance {} (the mean core's work over the busiest core's), lock "
      "waits {} of the time.</p>",
      percent(work / std::max(busiest * cores, 1e-9)),
      percent(waits / std::max(trace["vms"].value("seconds", 0.0) * cores, 1e-9)));
}

}  // namespace

std::string as_html(const comparison& measured) {
  const std::string title = escape(measured.title);
  const char* const mark = measured.simulated() ? " (simulated)" : "";
  std::string page = fmt::format("{}<title>vms compare: {}</title>\n<h1>vms compare: {}</h1>\n",
                                 page_head, title, title);
  if (measured.simulated()) {
    page += fmt::format(R"(<p class="simulated">Every figure here is simulated, on {}.</p>)",
                        escape(measured.topology));
  }
  for (const std::string& each : measured.doubts()) {
    page += fmt::format(R"(<p class="simulated">Doubt: {}.</p>)", escape(each));
  }
  if (measured.work && measured.span) {
    page += fmt::format(
        "<p>Work <b>{:.4g} ms</b>, span <b>{:.4g} ms</b>, parallelism <b>{:.1f}</b> "
        "(simulated).</p>\n",
        1e3 * *measured.work, 1e3 * *measured.span,
        *measured.work / std::max(*measured.span, 1e-9));
  }
  page += fmt::format(
      "<h2>Speed-up over {}{}</h2>\n{}\n{}\n<h2>Where the time went{}</h2>\n{}\n<h2>Timelines and "
      "steals{}</h2>\n",
      escape(measured.baseline), mark, speedup_chart(measured), results_table(measured), mark,
      time_table(measured), mark);
  for (const candidate& each : measured.candidates) {
    if (!has_trace(each)) continue;
    page += fmt::format("<details{}><summary>{}</summary>{}{}{}</details>\n",
                        each.cores == measured.candidates.back().cores ? " open" : "",
                        escape(each.title()), timeline_chart(each.trace), balance_of(each.trace),
                        steal_matrix(each.trace));
  }
  return page + "</html>\n";
}

}  // namespace vms::cli
