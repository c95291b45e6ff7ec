// Speed-up against cores or, with one count of cores, a row for each candidate. Inline SVG.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <array>
#include <cmath>
#include <map>

#include "page/html.hpp"

namespace vms::cli {
namespace {

constexpr std::array palette{"#1f6fb4", "#e07b00", "#2a9d4b", "#c9302c", "#7d52b5",
                             "#8c5a3c", "#d4549c", "#5f6b76", "#12a0ad"};
constexpr double logarithmic_from = 16;  // The most cores over the fewest.
constexpr double farthest_bound =
    2.5;  // Times the best speed-up. One beyond would squash the rest.
constexpr double longest_error_bar = 1.3;

struct bound_kind {
  const char* title;
  double time_bounds::*seconds;
  const char* dashes;
};
constexpr std::array bound_kinds{bound_kind{"work", &time_bounds::work, "8 4"},
                                 bound_kind{"span", &time_bounds::span, "2 3"},
                                 bound_kind{"bandwidth", &time_bounds::bandwidth, "10 3 2 3"}};

/// From values to pixels.
struct scale {
  double least;
  double most;
  double first_pixel;
  double last_pixel;
  bool is_logarithmic = false;

  double operator()(double value) const {
    const double part = is_logarithmic
                            ? std::log(std::max(value, 1e-12) / least) / std::log(most / least)
                            : (value - least) / (most - least);
    return first_pixel + (last_pixel - first_pixel) * part;
  }
  [[nodiscard]] double clipped(double value) const {
    return (*this)(std::clamp(value, least, most));
  }

  [[nodiscard]] std::vector<double> marks() const {
    std::vector<double> all;
    if (is_logarithmic) {
      const int first = static_cast<int>(std::ceil(std::log2(least)));
      const int step = 1 + static_cast<int>(std::log2(most / least)) / 12;
      for (int power = first; std::exp2(power) <= most; power += step)
        all.push_back(std::exp2(power));
      return all;
    }
    double step = std::pow(10, std::floor(std::log10(most / 8)));
    step *= most / step <= 16 ? 2 : most / step <= 40 ? 5 : 10;
    for (int count = 0; count * step <= most; ++count) all.push_back(count * step);
    return all;
  }
};

class speedup_plot {
 public:
  explicit speedup_plot(const comparison& measured) : simulated_(measured.simulated) {
    for (const candidate& each : measured.candidates) {
      if (!each.ok()) continue;
      points_.push_back(&each);
      if (std::ranges::count(series_, each.series()) == 0) series_.push_back(each.series());
      // What bounds the least constrained candidate bounds them all.
      time_bounds& least = bounds_.try_emplace(each.cores, each.bounds).first->second;
      for (const bound_kind kind : bound_kinds)
        least.*kind.seconds = std::min(least.*kind.seconds, each.bounds.*kind.seconds);
    }
  }

  [[nodiscard]] std::string html() const {
    if (points_.empty()) return {};
    return R"(<div class="scroll">)" + (bounds_.size() == 1 ? rows() : curves()) + "</svg></div>" +
           legend() + html_note(caption());
  }

 private:
  /// As a speed-up, or zero.
  [[nodiscard]] double bound(int cores, bound_kind kind) const {
    const double seconds = bounds_.at(cores).*kind.seconds;
    return seconds > 1e-12 ? points_[0]->seconds / seconds : 0;
  }

  [[nodiscard]] double highest() const {
    double best = 1;
    for (const candidate* each : points_) best = std::max(best, each->speedup.value);
    double top = best;
    for (const candidate* each : points_) {
      if (each->speedup.has_interval())
        top = std::max(top, std::min(each->speedup.high, best * longest_error_bar));
    }
    for (const bound_kind kind : bound_kinds) {
      const double at_most_cores = bound(bounds_.rbegin()->first, kind);
      if (at_most_cores < best * farthest_bound) top = std::max(top, at_most_cores);
    }
    return top * 1.06;
  }

  [[nodiscard]] std::size_t series_of(const candidate& which) const {
    return std::ranges::find(series_, which.series()) - series_.begin();
  }
  static const char* colour(std::size_t series) { return palette.at(series % palette.size()); }
  /// Hollow, once the colours have run out.
  static std::string dot(std::size_t series, double x, double y, const std::string& tip) {
    return fmt::format(
        R"(<circle cx="{:.1f}" cy="{:.1f}" r="3.5" stroke="{}" stroke-width="2" fill="{}"><title>{}</title></circle>)",
        x, y, colour(series), series / palette.size() % 2 == 0 ? colour(series) : "#fff",
        escape(tip));
  }
  static std::string tip_of(const candidate& which) {
    const std::string interval = interval_text(which.speedup);
    return fmt::format("{}: {:.3g}×{}", which.title(), which.speedup.value,
                       interval.empty() ? "" : " (" + interval + ')');
  }
  static std::string opening(double height) {
    return fmt::format(
        R"(<svg class="chart" viewBox="0 0 1000 {}" role="img" aria-label="Speed-up">)", height);
  }
  static std::string label(double x, double y, const char* anchor, const std::string& text) {
    return fmt::format(R"(<text x="{:.1f}" y="{:.1f}" text-anchor="{}">{}</text>)", x, y, anchor,
                       escape(text));
  }

  [[nodiscard]] std::string rows() const {
    std::size_t longest = 0;
    for (const std::string& each : series_) longest = std::max(longest, each.size());
    const double left = std::min(20 + 7.0 * static_cast<double>(longest), 450.0);
    const scale x{0, highest(), left, 975};
    const double bottom = 22 + 22 * static_cast<double>(points_.size());
    std::string svg = opening(bottom + 22);
    for (const double mark : x.marks()) {
      svg += fmt::format(R"(<path d="M{:.1f} 18V{}" class="grid"/>)", x(mark), bottom) +
             label(x(mark), bottom + 15, "middle", fmt::format("{:g}×", mark));
    }
    double y = 9;
    for (const candidate* each : points_) {
      const std::size_t series = series_of(*each);
      y += 22;
      svg +=
          label(left - 8, y + 4, "end", each->series()) +
          fmt::format(R"(<path d="M{} {}H{:.1f}" stroke="{}" stroke-width="14" opacity="0.25"/>)",
                      left, y, x(each->speedup.value), colour(series));
      if (each->speedup.has_interval()) {
        svg +=
            fmt::format(R"(<path class="error" stroke="{}" d="M{:.1f} {}v8m0-4H{:.1f}{}"/>)",
                        colour(series), x.clipped(each->speedup.low), y - 4,
                        x.clipped(each->speedup.high), each->speedup.high < x.most ? "m0-4v8" : "");
      }
      svg += dot(series, x(each->speedup.value), y, tip_of(*each));
    }
    for (const bound_kind kind : bound_kinds) {
      const double value = bound(bounds_.begin()->first, kind);
      if (value == 0 || value > x.most) continue;
      svg += fmt::format(R"(<path class="bound" stroke-dasharray="{}" d="M{:.1f} 14V{}"/>)",
                         kind.dashes, x(value), bottom);
    }
    return svg;
  }

  [[nodiscard]] std::string curves() const {
    const double fewest = bounds_.begin()->first;
    const double most = bounds_.rbegin()->first;
    const bool is_logarithmic = most / fewest >= logarithmic_from;
    double lowest = 1;
    for (const candidate* each : points_) lowest = std::min(lowest, each->speedup.value);
    const scale x{fewest, most, 90, 950, is_logarithmic};
    const scale y{is_logarithmic ? std::max(lowest, 1e-6) / 1.3 : 0, highest(), 300, 10,
                  is_logarithmic};

    std::string svg = opening(342);
    for (const double mark : y.marks()) {
      svg += fmt::format(R"(<path d="M60 {:.1f}H980" class="grid"/>)", y(mark)) +
             label(54, y(mark) + 4, "end", fmt::format("{:g}×", mark));
    }
    double labelled = -100;
    for (const auto& [cores, ignored] : bounds_) {
      if (x(cores) - labelled > 28)
        svg += label(labelled = x(cores), 318, "middle", std::to_string(cores));
    }
    svg +=
        label(520, 337, "middle", is_logarithmic ? "cores (both axes are logarithmic)" : "cores");
    svg += R"(<svg y="10" width="1000" height="290" viewBox="0 10 1000 290">)";  // It clips.
    for (const bound_kind kind : bound_kinds) svg += bound_curve(kind, x, y);
    for (std::size_t series = 0; series < series_.size(); ++series) svg += curve(series, x, y);
    return svg + "</svg>";
  }

  [[nodiscard]] std::string bound_curve(bound_kind kind, const scale& x, const scale& y) const {
    std::string points;
    for (const auto& [cores, ignored] : bounds_) {
      if (const double value = bound(cores, kind); value != 0)
        points += fmt::format("{:.1f},{:.1f} ", x(cores), y(value));
    }
    if (points.empty()) return {};
    return fmt::format(R"(<polyline class="bound" stroke-dasharray="{}" points="{}"/>)",
                       kind.dashes, points);
  }

  [[nodiscard]] std::string curve(std::size_t series, const scale& x, const scale& y) const {
    // A little to the side, so that error bars do not hide each other.
    const auto count = static_cast<double>(series_.size());
    const double shift =
        (static_cast<double>(series) - (count - 1) / 2) * std::min(4.0, 30 / count);
    std::string points;
    std::string marks;
    for (const candidate* each : points_) {
      if (each->series() != series_[series]) continue;
      const double at = x(each->cores) + shift;
      points += fmt::format("{:.1f},{:.1f} ", at, y(each->speedup.value));
      if (each->speedup.has_interval()) {
        marks += fmt::format(
            R"(<path class="error" stroke="{}" d="M{:.1f} {:.1f}h8m-4 0V{:.1f}{}"/>)",
            colour(series), at - 4, y.clipped(each->speedup.low), y.clipped(each->speedup.high),
            each->speedup.high < y.most ? "m-4 0h8" : "");
      }
      marks += dot(series, at, y(each->speedup.value), tip_of(*each));
    }
    return fmt::format(R"(<polyline points="{}" fill="none" stroke="{}" stroke-width="2"/>{})",
                       points, colour(series), marks);
  }

  [[nodiscard]] std::string legend() const {
    std::string html = R"(<div class="legend">)";
    for (std::size_t series = 0; bounds_.size() > 1 && series < series_.size(); ++series) {
      html += fmt::format(R"(<span><svg width="10" height="10">{}</svg>{}</span>)",
                          dot(series, 5, 5, ""), escape(series_[series]));
    }
    const int cores = bounds_.rbegin()->first;
    for (const bound_kind kind : bound_kinds) {
      if (bound(cores, kind) == 0) continue;
      html += fmt::format(
          R"(<span><svg width="30" height="10"><path class="bound" stroke-dasharray="{}" d="M0 5h30"/></svg>)"
          "{} bound: {:.4g}× on {}</span>",
          kind.dashes, kind.title, std::round(100 * bound(cores, kind)) / 100, cores);
    }
    return html + "</div>";
  }

  [[nodiscard]] std::string caption() const {
    words parts;
    if (std::ranges::any_of(points_, [](const auto* each) { return each->speedup.has_interval(); }))
      parts.emplace_back("Error bars are 95% confidence intervals.");
    if (bound(bounds_.rbegin()->first, bound_kinds[0]) != 0) {
      parts.emplace_back(
          simulated_ ? "No run is shorter than its work over its cores, its longest chain, or what "
                       "its busiest memory or link needs. Each bound is that of the candidate "
                       "that it holds back least."
                     : "The bounds are estimates: work is from the traced run, and span from a "
                       "simulation. A real run does not show its bandwidth.");
    }
    return fmt::format("{}", fmt::join(parts, " "));
  }

  bool simulated_;
  std::vector<const candidate*> points_;
  words series_;
  std::map<int, time_bounds> bounds_;  // By cores.
};

}  // namespace

std::string speedup_chart(const comparison& measured) { return speedup_plot(measured).html(); }

}  // namespace vms::cli
