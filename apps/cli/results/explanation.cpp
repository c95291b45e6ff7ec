#include "results/explanation.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

namespace vms::cli {
namespace {

constexpr double notable_share = 0.2;  // Of the cores' time, or of the run's.

/// The figures of all a program's runtimes, added up.
class totals {
 public:
  explicit totals(const std::vector<json>& runtimes) {
    for (const json& each : runtimes) {
      if (each.contains("time_split")) runtimes_.push_back(each);
    }
  }

  [[nodiscard]] bool empty() const { return runtimes_.empty(); }
  [[nodiscard]] const std::vector<json>& each() const { return runtimes_; }
  [[nodiscard]] double sum(const std::string& path) const {
    double total = 0;
    for (const json& each : runtimes_) total += each.value(json::json_pointer(path), 0.0);
    return total;
  }
  [[nodiscard]] std::vector<double> by_node(const char* key) const {
    std::vector<double> sums;
    for (const json& each : runtimes_) {
      const auto values = each.value(key, std::vector<double>());
      sums.resize(std::max(sums.size(), values.size()));
      std::transform(values.begin(), values.end(), sums.begin(), sums.begin(), std::plus());
    }
    return sums;
  }

 private:
  std::vector<json> runtimes_;
};

std::optional<double> share_of(double part, double whole) {
  return whole > 0 ? std::optional(part / whole) : std::nullopt;
}

class diagnosis {
 public:
  diagnosis(const totals& all, const explanation& figures, double core_seconds)
      : all_(all),
        figures_(figures),
        last_(all.each().back()),
        cores_(last_.value("cores", 1)),
        seconds_(core_seconds / cores_) {}

  [[nodiscard]] std::string sentence() const {
    const auto& [work, local, remote, runtime, idle] = figures_.time;
    const double memory = local.value_or(0) + remote.value_or(0);
    const double most = std::max({memory, *runtime, *idle});
    // Cores that wait for a few which memory holds up are idle for that reason.
    if (std::string full = saturation(); memory >= most / 3 && !full.empty()) return full;
    if (most < notable_share) {
      return fmt::format("the work itself: the cores are at it for {} of the time{}", percent(work),
                         crowding().empty() ? "" : ", and " + crowding());
    }
    if (most == *idle) return idleness();
    if (most == *runtime) {
      return fmt::format("the runtime takes {} of the time: the units of work are too small for it",
                         percent(runtime));
    }
    if (*remote > *local / 2) {
      return fmt::format("cores wait for remote memory: {} of the traffic is remote{}",
                         percent(figures_.remote_traffic), reason_for_distance());
    }
    return fmt::format("each core draws all that it can from memory, {:.3g} GB/s",
                       last_.value("core_gbs", 0.0));
  }

 private:
  /// The node that has far more than its part of the data, if one has and others have cores.
  [[nodiscard]] std::optional<std::size_t> crowded_node() const {
    const std::vector<double>& data = figures_.data_by_node;
    const int nodes = last_.value("nodes_with_cores", 1);
    if (data.empty() || nodes == 1) return std::nullopt;
    const auto most = std::ranges::max_element(data);
    return *most > 1.5 / nodes ? std::optional<std::size_t>(most - data.begin()) : std::nullopt;
  }
  [[nodiscard]] const char* came_there() const {
    return last_.value("memory_policy", "") == "first-touch" ? "was first touched" : "lies";
  }
  [[nodiscard]] std::string crowding() const {
    const auto node = crowded_node();
    if (!node) return {};
    return fmt::format("{} of the data {} on node {}", percent(figures_.data_by_node[*node]),
                       came_there(), *node);
  }

  [[nodiscard]] std::string reason_for_distance() const {
    if (!crowding().empty()) return ", as " + crowding();
    if (figures_.at_home.value_or(1) > 0.9) return {};
    return fmt::format(", as only {} of the work ran at its home", percent(figures_.at_home));
  }

  [[nodiscard]] std::string saturation() const {
    const std::vector<double> nodes = all_.by_node("node_saturated");
    if (nodes.empty()) return {};
    const std::size_t fullest = std::ranges::max_element(nodes) - nodes.begin();
    const double link = all_.sum("/link_saturated/seconds");
    if (std::max(nodes[fullest], link) < notable_share * seconds_) return {};
    if (crowded_node() == fullest && nodes[fullest] >= notable_share * seconds_) {
      return fmt::format("node {}'s memory is saturated: {} of the data {} there", fullest,
                         percent(figures_.data_by_node[fullest]), came_there());
    }
    if (link > nodes[fullest]) {
      return fmt::format(
          "the link from node {} to node {} is saturated: {} of the traffic is remote{}",
          last_["link_saturated"].value("from", 0), last_["link_saturated"].value("to", 0),
          percent(figures_.remote_traffic), reason_for_distance());
    }
    const auto count =
        std::ranges::count_if(nodes, [&](double each) { return each > nodes[fullest] / 2; });
    return fmt::format("{} is saturated, at {:.3g} GB/s{}",
                       count == 1 ? fmt::format("node {}'s memory", fullest)
                                  : fmt::format("the memory of {} nodes", count),
                       last_.value("node_gbs", 0.0),
                       count == 1 ? ""
                                  : fmt::format(" each, with {} of the traffic remote",
                                                percent(figures_.remote_traffic)));
  }

  [[nodiscard]] std::string idleness() const {
    const std::string fact =
        fmt::format("cores are idle for {} of the time", percent(figures_.time.back()));
    const double span = all_.sum("/span");
    if (span > 0 && all_.sum("/work") / span < cores_) {
      return fmt::format("{}: the program's parallelism is only {:.1f}", fact,
                         all_.sum("/work") / span);
    }
    if (!crowding().empty() && figures_.at_home) return fact + ": " + crowding();
    return fact + ": work is too scarce, or does not reach them";
  }

  const totals& all_;
  const explanation& figures_;
  const json& last_;
  int cores_;
  double seconds_;
};

}  // namespace

std::string percent(std::optional<double> share) {
  return share ? fmt::format("{:.0f}%", 100 * *share) : "-";
}

std::optional<explanation> explain(const std::vector<json>& runtimes) {
  const totals all(runtimes);
  const auto seconds_of = [&](time_kind kind) {
    return all.sum(std::string("/time_split/") + kind.key);
  };
  double core_seconds = 0;
  for (const time_kind kind : time_kinds) core_seconds += seconds_of(kind);
  if (all.empty() || core_seconds <= 0) return std::nullopt;

  explanation made;
  const bool simulated = all.each().back().value("simulated", false);
  std::ranges::transform(time_kinds, made.time.begin(), [&](time_kind kind) {
    const bool is_known = simulated || !std::string_view(kind.key).ends_with("memory");
    return is_known ? share_of(seconds_of(kind), core_seconds) : std::nullopt;
  });
  made.at_home = share_of(all.sum("/at_home_seconds"), all.sum("/homed_seconds"));
  const double remote = all.sum("/remote_bytes");
  made.remote_traffic = share_of(remote, remote + all.sum("/local_bytes"));
  const std::vector<double> bytes = all.by_node("node_bytes");
  const double data = std::reduce(bytes.begin(), bytes.end());
  for (const double each : bytes) {
    if (data > 0) made.data_by_node.push_back(each / data);
  }
  made.limit = diagnosis(all, made, core_seconds).sentence();
  // A runtime that took little of the time says little about the result.
  for (const json& each : all.each()) {
    if (each.value("seconds", 0.0) <
        all.sum("/seconds") / 2 / static_cast<double>(all.each().size()))
      continue;
    if (made.doubts.empty()) made.doubts = each.value("doubts", std::vector<std::string>());
  }
  return made;
}

}  // namespace vms::cli
