#include "page/page.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "page/assets.hpp"
#include "page/html.hpp"
#include "results/origin.hpp"

namespace vms::cli {
namespace {

constexpr const char* page_head = R"(<!DOCTYPE html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta name="vms-page-version" content="2">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
)";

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
      R"(<tr class="figures"><td class="text">{}<td><div class="bar">{}</div>{}<td>{}<td>{}{}</tr>)"
      R"(<tr><td><td colspan="9" class="text limit">Limit: {}.</tr>)",
      escape(which.title()), bar, shares, percent(why.at_home), percent(why.remote_traffic),
      has_nodes ? R"(<td class="text">)" + data_by_node(why) : "", escape(why.limit));
}

std::string time_section(const comparison& measured) {
  const bool has_nodes = measured.has_nodes();
  std::string rows;
  for (const candidate& each : measured.candidates) {
    if (each.why) rows += time_rows(each, has_nodes);
  }
  if (rows.empty()) return {};
  std::string html =
      fmt::format(R"(<h2>Where the time went{}</h2><div class="scroll"><table><tr><th><th>)",
                  measured.simulated ? " (simulated)" : "");
  for (const auto& [key, title] : time_kinds) {
    html += fmt::format(R"(<th class="kind"><span class="key {}"></span>{})", key, title);
  }
  html += "<th>work at<br>home<th>remote<br>traffic";
  html += has_nodes ? R"(<th class="text">data<br>by node</tr>)" : "</tr>";
  html += rows + "</table></div>";
  for (const std::string& each : measured.footnotes()) html += html_note(each);
  return html;
}

std::string speedup_section(const comparison& measured) {
  const candidate* const baseline = measured.baseline();
  if (baseline == nullptr) return {};
  return fmt::format("<h2>Speed-up over {}{}</h2>\n{}\n", escape(baseline->title()),
                     measured.simulated ? " (simulated)" : "", speedup_chart(measured));
}

std::string results_section(const comparison& measured) {
  std::string html = fmt::format("<h1>{}: {}</h1>\n",
                                 measured.file.empty() ? "vms compare" : escape(measured.file),
                                 escape(measured.title));
  if (measured.simulated) {
    html += fmt::format(R"(<p class="warning">Every figure here is simulated{}{}.</p>)",
                        measured.topology.empty() ? "" : ", on ", escape(measured.topology));
  }
  for (const std::string& each : measured.doubts()) html += html_note("Doubt: " + each + '.');
  return html + speedup_section(measured) + html_table(results_table(measured)) +
         html_note(parallelism_of(measured));
}

std::string origin_section(const comparison& measured) {
  std::string notes;
  for (const std::string& each : describe_origin(measured.origin)) notes += html_note(each);
  return notes.empty() ? "" : "<h2>How it was run</h2>\n" + notes;
}

/// The candidates of all the files as those of one, for a chart.
comparison joined(const std::vector<comparison>& files) {
  comparison all;
  for (std::size_t file = 0; file < files.size(); ++file) {
    for (candidate each : files[file].candidates) {
      if (!each.ok()) continue;
      each.scheduler.insert(0, fmt::format("[{}] ", file + 1));
      each.bounds = {};
      const candidate* const first = all.baseline();
      if (first != nullptr && file != 0) {
        each.speedup = first->runs.empty() || each.runs.empty()
                           ? ratio{first->seconds / std::max(each.seconds, 1e-9)}
                           : unpaired_ratio(first->runs, each.runs);
      }
      all.candidates.push_back(std::move(each));
    }
  }
  all.simulated = std::ranges::all_of(files, &comparison::simulated);
  return all;
}

std::vector<titled_timeline> timelines_of(const comparison& measured) {
  std::vector<titled_timeline> all;
  for (const candidate& each : measured.candidates) {
    if (each.traced)
      all.push_back({each.title(), &*each.traced, each.cores == measured.candidates.back().cores});
  }
  std::ranges::stable_sort(all, std::greater(),
                           [](const titled_timeline& each) { return each.traced->cores.size(); });
  return all;
}

}  // namespace

std::string as_html(const shown_files& all) {
  words titles;
  std::string body;
  if (all.results.size() > 1) {
    body = "<h1>Side by side</h1>\n" + html_table(side_by_side(all.results)) +
           speedup_section(joined(all.results));
  }
  // Only a comparison that has just been made has timelines, and it has the page to itself.
  for (const comparison& each : all.results) {
    titles.push_back(each.title);
    body += results_section(each) + time_section(each) + timeline_section(timelines_of(each)) +
            origin_section(each);
  }
  std::vector<titled_timeline> traces;
  for (const auto& [file, traced] : all.traces) {
    titles.push_back(file);
    traces.push_back(
        {fmt::format("{}: {} on {}", file, traced.scheduler, traced.cores.size()), &traced, true});
  }
  return fmt::format("{}<title>vms: {}</title>\n<style>{}</style>\n{}{}</html>\n", page_head,
                     escape(fmt::format("{}", fmt::join(titles, ", "))), page_style, body,
                     timeline_section(traces));
}

}  // namespace vms::cli
