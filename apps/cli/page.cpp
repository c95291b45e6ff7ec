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
.bar { display: flex; width: 160px; height: 14px } .key { display: inline-block; width: 11px; height: 11px; margin: 0 4px 0 10px }
.work { background: #1f6fb4; fill: #1f6fb4 } .scheduling { background: #e07b00 } .lock_wait { background: #c9302c }
.idle { background: #e3e7eb; fill: #eef1f4 } summary { cursor: pointer; font-weight: 600; margin: 8px 0 }
</style>
)";

constexpr std::array activities{std::pair("work", "work"), std::pair("scheduling", "scheduling"),
                                std::pair("lock_wait", "lock waits"), std::pair("idle", "idle")};

bool has_trace(const candidate& which) {
  return which.trace.is_object() && which.trace.contains("vms");
}

double total_of(const json& trace, const char* field) {
  double total = 0;
  for (const json& master : trace["vms"]["masters"]) total += master.value(field, 0.0);
  return total;
}

std::string percent(double part, double whole) {
  return whole > 0 ? fmt::format("{:.1f}%", 100 * part / whole) : "–";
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

std::string time_row(const candidate& which) {
  const json& trace = which.trace;
  double whole = 0;
  for (const auto& activity : activities) whole += total_of(trace, activity.first);
  std::string bar;
  std::string shares;
  for (const auto& activity : activities) {
    const std::string share = percent(total_of(trace, activity.first), whole);
    bar += fmt::format(R"(<span class="{}" style="width:{}"></span>)", activity.first, share);
    shares += "<td>" + share;
  }
  double busiest = 0;
  for (const json& master : trace["vms"]["masters"])
    busiest = std::max(busiest, master.value("work", 0.0));
  const double work = total_of(trace, "work");
  const double remote = total_of(trace, "remote_bytes");
  return fmt::format(R"(<tr><td>{} on {}<td><div class="bar">{}</div>{}<td>{}<td>{}<td>{}</tr>)",
                     escape(which.scheduler), which.cores, bar, shares,
                     percent(work, busiest * static_cast<double>(trace["vms"]["masters"].size())),
                     percent(total_of(trace, "remote_work"), work),
                     percent(remote, remote + total_of(trace, "local_bytes")));
}

std::string time_table(const comparison& measured) {
  std::string table = R"(<div class="scroll"><table><tr><th><th>)";
  for (const auto& [kind, name] : activities)
    table += fmt::format(R"(<th><span class="key {}"></span>{})", kind, name);
  table += "<th>load<br>balance<th>remote<br>work<th>remote<br>data</tr>";
  for (const candidate& each : measured.candidates) table += has_trace(each) ? time_row(each) : "";
  return table +
         "</table></div><p>From one more run of each, with tracing on. Load balance is the mean "
         "core's work over the "
         "busiest core's. Remote work ran away from its home node; remote data is the share of "
         "declared bytes that lay "
         "on another node.</p>";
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
    page += fmt::format("<details{}><summary>{} on {}</summary>{}{}</details>\n",
                        each.cores == measured.candidates.back().cores ? " open" : "",
                        escape(each.scheduler), each.cores, timeline_chart(each.trace),
                        steal_matrix(each.trace));
  }
  return page + "</html>\n";
}

}  // namespace vms::cli
