#include "charts.hpp"

#include <fmt/format.h>

#include <array>
#include <cmath>
#include <map>
#include <set>

namespace vms::cli {
namespace {

constexpr std::array palette{"#1f6fb4", "#e07b00", "#2a9d4b", "#c9302c", "#7d52b5",
                             "#8c5a3c", "#d4549c", "#5f6b76", "#12a0ad"};
constexpr int timeline_columns = 300;
constexpr int shades = 4;

/// For each core, how busy it was in each column of the timeline, and with what.
struct cell {
  double busy = 0;
  std::string name;
};

std::vector<std::vector<cell>> rasterise(const json& trace) {
  const double column = std::max(trace["vms"].value("seconds", 0.0), 1e-9) * 1e6 / timeline_columns;
  std::vector rows(trace["vms"]["masters"].size(), std::vector<cell>(timeline_columns));
  for (const json& event : trace["traceEvents"]) {
    if (event["ph"] != "X" || event["dur"] == 0) continue;
    const double start = event["ts"].get<double>() / column;
    const double end =
        std::min<double>(start + event["dur"].get<double>() / column, timeline_columns);
    const double density = event["args"]["busy"].get<double>() / event["dur"].get<double>();
    for (auto at = static_cast<int>(start); at < end; ++at) {
      cell& covered = rows.at(event["tid"].get<std::size_t>() - 1)[at];
      const double share = density * (std::min<double>(end, at + 1) - std::max<double>(start, at));
      if (share > covered.busy) covered.name = event["name"];
      covered.busy += share;
    }
  }
  return rows;
}

}  // namespace

std::string escape(const std::string& text) {
  std::string safe;
  for (const char letter : text) {
    const bool special = std::string_view("<>&\"'").find(letter) != std::string_view::npos;
    safe += special ? fmt::format("&#{};", int{letter}) : std::string(1, letter);
  }
  return safe;
}

std::string speedup_chart(const comparison& measured) {
  std::vector<std::string> schedulers;
  std::set<int> counts;
  double top = 1;
  for (const candidate& each : measured.candidates) {
    if (std::ranges::count(schedulers, each.scheduler) == 0) schedulers.push_back(each.scheduler);
    counts.insert(each.cores);
    top = std::max(top, each.speedup * 1.05);
  }
  const double step = std::exp2(std::ceil(std::log2(top / 6)));
  top = std::ceil(top / step) * step;
  const double least = *counts.begin();
  const double range = *counts.rbegin() - least;
  const auto x = [&](int cores) { return range == 0 ? 370 : 70 + 600 * (cores - least) / range; };
  const auto y = [&](double speedup) { return 230 - 215 * speedup / top; };

  std::string svg = R"(<svg viewBox="0 0 900 275" role="img" aria-label="Speed-up against cores">)";
  for (int line = 0; line * step <= top; ++line) {
    svg += fmt::format(
        R"(<path d="M55 {0:.1f}H685" class="grid"/><text x="48" y="{1:.1f}" text-anchor="end">{2:g}×</text>)",
        y(line * step), y(line * step) + 4, line * step);
  }
  double labelled = -100;
  for (const int cores : counts) {
    if (x(cores) - labelled < 22) continue;
    svg += fmt::format(R"(<text x="{:.1f}" y="248" text-anchor="middle">{}</text>)",
                       labelled = x(cores), cores);
  }
  svg += R"(<text x="370" y="268" text-anchor="middle">cores</text>)";
  for (std::size_t index = 0; index < schedulers.size(); ++index) {
    const char* const colour = palette[index % palette.size()];
    std::string points;
    for (const candidate& each : measured.candidates) {
      if (each.scheduler != schedulers[index] || !each.ok()) continue;
      points += fmt::format("{:.1f},{:.1f} ", x(each.cores), y(each.speedup));
      svg += fmt::format(
          R"(<circle cx="{:.1f}" cy="{:.1f}" r="4" fill="{}"><title>{}: {:.2f}×</title></circle>)",
          x(each.cores), y(each.speedup), colour, escape(each.scheduler), each.speedup);
    }
    svg += fmt::format(
        R"(<polyline points="{0}" fill="none" stroke="{1}" stroke-width="2"/>)"
        R"(<circle cx="720" cy="{2}" r="5" fill="{1}"/><text x="732" y="{3}">{4}</text>)",
        points, colour, 20 + 22 * index, 24 + 22 * index, escape(schedulers[index]));
  }
  return svg + "</svg>";
}

std::string timeline_chart(const json& trace) {
  const auto rows = rasterise(trace);
  const std::size_t height = std::clamp<std::size_t>(280 / rows.size(), 2, 20);
  const std::size_t bottom = height * rows.size();
  std::string svg =
      fmt::format(R"(<svg viewBox="0 0 900 {}" role="img" aria-label="Timeline of each core">)"
                  R"(<rect x="60" width="840" height="{}" class="idle"/>)",
                  bottom + 22, bottom);
  const auto shade = [](const cell& each) {
    return static_cast<int>(std::ceil(std::min(each.busy, 1.0) * shades - 0.2));
  };
  for (std::size_t core = 0; core < rows.size(); ++core) {
    if (core % (13 / height + 1) == 0) {
      svg += fmt::format(R"(<text x="54" y="{}" text-anchor="end">core {}</text>)",
                         core * height + height / 2 + 8 - height / 5, core);
    }
    const std::vector<cell>& row = rows[core];
    for (std::size_t first = 0, last = 0; first < row.size(); first = last) {
      while (last < row.size() && shade(row[last]) == shade(row[first]) &&
             row[last].name == row[first].name)
        ++last;
      if (shade(row[first]) <= 0) continue;
      svg += fmt::format(
          R"(<rect x="{:.1f}" y="{}" width="{:.1f}" height="{}" class="work" opacity="{}"><title>{}</title></rect>)",
          60 + 840.0 * static_cast<double>(first) / timeline_columns, core * height,
          840.0 * static_cast<double>(last - first) / timeline_columns,
          height > 4 ? height - 1 : height, shade(row[first]) / double{shades},
          escape(row[first].name));
    }
  }
  return svg +
         fmt::format(
             R"(<text x="60" y="{0}">0</text><text x="900" y="{0}" text-anchor="end">{1:.4g} ms</text></svg>)",
             bottom + 16, 1e3 * trace["vms"].value("seconds", 0.0));
}

std::string steal_matrix(const json& trace) {
  std::map<int, std::vector<std::int64_t>> by_thief;
  std::int64_t most = 1;
  for (const json& master : trace["vms"]["masters"]) {
    const auto counts = master["steals_from_node"].get<std::vector<std::int64_t>>();
    std::vector<std::int64_t>& row = by_thief[master["node"].get<int>()];
    row.resize(counts.size());
    for (std::size_t from = 0; from < counts.size(); ++from)
      most = std::max(most, row[from] += counts[from]);
  }
  std::string table = R"(<div class="scroll"><table class="matrix"><tr><th>steals from node</th>)";
  for (std::size_t from = 0; from < by_thief.begin()->second.size(); ++from)
    table += fmt::format("<th>{}</th>", from);
  for (const auto& [node, row] : by_thief) {
    table += fmt::format("</tr><tr><th>by node {}</th>", node);
    for (const std::int64_t count : row) {
      table += fmt::format(R"html(<td style="background:rgba(224,123,0,{:.2f})">{}</td>)html",
                           0.6 * static_cast<double>(count) / static_cast<double>(most), count);
    }
  }
  return table + "</tr></table></div>";
}

}  // namespace vms::cli
