#include "simulate/traffic.hpp"

#include <utility>

#include "memory/placements.hpp"

namespace vms::core {
namespace {

constexpr std::size_t much_data = 128;  // Blocks in one stretch, or eight times that in all.
constexpr double one_page = 4096.0 / block_bytes;
constexpr int interleaved_on_all = -2;  // As numa_resource::node_of says it.
constexpr double least_density_of_swept = 0.2;

/// Adds `extent` to what a cache holds of a block, and returns how much was new.
double fill(double& filled, double extent) noexcept {
  const double added = std::min(extent, 1 - filled);
  filled += added;
  return added;
}

}  // namespace

traffic_model::traffic_model(const layout& machine, observer& source)
    : source_(source),
      policy_(memory_policy::from_environment(static_cast<int>(machine.where().nodes.size()))),
      nodes_with_cores_(machine.nodes_with_cores()),
      caches_(machine.threads()),
      host_cache_(host_cache_bytes()),
      census_(machine.where().nodes.size()) {
  restart_census();
}

void traffic_model::restart_census() noexcept {
  static std::uint8_t last_mark = 0;
  census_mark_ = last_mark = last_mark % UINT8_MAX + 1;
  std::ranges::fill(census_, 0.0);
}

/// A fault says nothing of how much of a block is used. One that lies far from all others is taken
/// for a look-up, and not for part of a sweep.
double traffic_model::extent_of(const page_touch& each, int core) noexcept {
  const auto is_cached = [&](block_id block) {
    return caches_.last(core).holds(block) || caches_.own(core).holds(block);
  };
  return each.has_neighbour || is_cached(each.block - 1) || is_cached(each.block + 1) ? 1
                                                                                      : one_page;
}

void traffic_model::add_bytes(std::vector<double>& to, block_id block, double bytes) noexcept {
  const int toucher = source_.record_of(block).toucher - 1;
  const std::optional<int> placed = placed_node(address_of(block));
  has_placed_ = has_placed_ || placed;
  const int node = placed.value_or(policy_.node.value_or(toucher));
  if (node == on_every_node) {
    const double share = bytes / static_cast<double>(nodes_with_cores_.size());
    for (const int each : nodes_with_cores_) to[each] += share;
  } else if (node == interleaved_on_all) {
    for (double& each : to) each += bytes / static_cast<double>(to.size());
  } else {
    to[node % to.size()] += bytes;
  }
}

void traffic_model::add(demand& to, int core, const watched_stretch& seen) {
  auto time = static_cast<double>(seen.time.count());
  if (seen.touches.empty()) {
    to.time += time;
    return;
  }
  touches_ += seen.touches.size();
  const host_speeds& host =
      source_.speeds(seen.touches.size() > much_data || touches_ > 8 * much_data);

  double needed = 0;
  double swept = 0;
  for (const page_touch& each : seen.touches) {
    const bool was_cached = std::exchange(host_cache_.use(each.block, 0, 0), 1) != 0;
    needed +=
        extent_of(each, core) * block_bytes * (was_cached ? host.from_cache : host.from_memory);
    swept += each.is_swept ? block_bytes : 0;
  }
  // A stretch cannot have moved more than the host could in its time. The time is the weaker
  // evidence, since the faults take longer than the work that lies between them.
  const double density = std::min(time / needed, 1.0);
  const double density_of_swept = std::min(time / needed / least_density_of_swept, 1.0);
  time = std::max(time - swept * host.watch_extra, time / 2);
  to.time += time;
  to.host_memory += std::min(time, needed);
  to.noise += swept * (host.watch_noise + host.from_memory / 2);

  for (const page_touch& each : seen.touches) {
    block_record& record = source_.record_of(each.block);
    if (record.toucher == 0) continue;  // It has only been read, or is gone.
    const double extent = (each.is_swept ? density_of_swept : density) * extent_of(each, core);
    const std::uint16_t was = each.is_rewrite && extent == 1 ? record.version++ : record.version;
    double& own = caches_.own(core).use(each.block, was, record.version);
    double& last = caches_.last(core).use(each.block, was, record.version);
    if (each.is_again) own = last = 0;
    const double missed = std::min(fill(own, extent), fill(last, extent)) * block_bytes;
    to.touched += extent * block_bytes;
    to.cached += (extent * block_bytes - missed) * host.from_cache;
    to.missed += missed;
    if (missed != 0) add_bytes(to.missed_from, each.block, missed);
    if (counts && std::exchange(record.census, census_mark_) != census_mark_) {
      add_bytes(census_, each.block, block_bytes);
    }
  }
}

}  // namespace vms::core
