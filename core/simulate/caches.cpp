#include "simulate/caches.hpp"

#include <map>
#include <utility>

namespace vms::core {
namespace {
constexpr std::size_t default_own_cache = std::size_t{1} << 20U;
constexpr std::size_t default_last_cache = std::size_t{16} << 20U;
}  // namespace

double& block_cache_model::use(block_id block, std::uint16_t was, std::uint16_t becomes) {
  const auto [found, is_new] = index_.try_emplace(block);
  if (!is_new) {
    by_age_.splice(by_age_.begin(), by_age_, found->second);
  } else {
    if (by_age_.size() == capacity_) {
      index_.erase(by_age_.back().block);
      by_age_.pop_back();
    }
    found->second = by_age_.insert(by_age_.begin(), {block, was, 0});
  }
  entry& used = by_age_.front();
  if (std::exchange(used.version, becomes) != was) used.filled = 0;
  return used.filled;
}

machine_caches::machine_caches(const std::vector<hardware_thread>& cores) {
  std::map<std::pair<int, int>, std::size_t> known;
  std::vector<std::size_t> users;
  const auto cache = [&](int level, int id, std::size_t bytes, std::size_t otherwise) {
    const auto [found, is_new] = known.try_emplace({level, id}, caches_.size());
    if (is_new) caches_.emplace_back(bytes != 0 ? bytes : otherwise);
    users.resize(caches_.size());
    ++users[found->second];
    return found->second;
  };
  for (const hardware_thread& each : cores) {
    // A machine that lists only a second level has no third.
    const std::size_t last_if_unknown = each.near_cache_bytes != 0 ? 0 : default_last_cache;
    places_.push_back({cache(2, each.near_cache, each.near_cache_bytes, default_own_cache),
                       cache(3, each.place.cache, each.last_cache_bytes, last_if_unknown), 0});
  }
  for (place& each : places_) {
    each.share = caches_[each.own].capacity() / users[each.own] +
                 caches_[each.last].capacity() / users[each.last];
  }
}

}  // namespace vms::core
