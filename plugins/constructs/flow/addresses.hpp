// Orders the calls that use data in place. Each address is a readers-writer lock that is granted
// in program order.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <vector>

#include <vms/plugin/interfaces/flow.hpp>

namespace bmdfm {

using api = vms::plugin::flow_interface;

/// An open hash table. Entries that fall idle stay until it is half full and is rebuilt, so its
/// size follows the number of addresses that unfinished calls name.
class addresses {
 public:
  explicit addresses(api::address_table& table) noexcept : table_(&table) {}

  /// Queues for the call's addresses, and returns how many it has to wait for. If it throws, the
  /// table is unchanged.
  std::uint32_t claim(api::call& claimant) const {
    if (2 * (table_->filled + claimant.uses.size()) > table_->entries.size()) {
      rebuild(claimant.uses.size());
    }
    std::uint32_t waits = 0;
    // Writes go first, so that an address which is named twice is claimed by its stronger use.
    for (api::use& each : claimant.uses) {
      if (each.writes && must_wait(each, claimant.position)) ++waits;
    }
    for (api::use& each : claimant.uses) {
      if (!each.writes && must_wait(each, claimant.position)) ++waits;
    }
    return waits;
  }

  /// Gives up the addresses of a call that ran on `core`, and names each call that gets one.
  template <class Granted>
  void release(const api::call& ended, int core, Granted granted) const noexcept {
    for (const api::use& each : ended.uses) {
      if (!each.claimed) continue;
      api::address_entry& entry = find(each.address);
      if (each.writes) entry.writer_core = static_cast<std::int16_t>(core);
      --entry.users;
      while (!entry.waiting.empty() && try_grant(entry, entry.waiting.front())) {
        granted(*entry.waiting.pop().user);
      }
    }
  }

  /// The core whose cache is likely to hold what the call writes, or VMS_NONE.
  [[nodiscard]] std::int16_t warm_core(const api::call& ready) const noexcept {
    const auto written = std::ranges::find_if(ready.uses, &api::use::writes);
    if (written == ready.uses.end()) return VMS_NONE;
    return find(written->address).writer_core;
  }

 private:
  static bool is_empty(const api::address_entry& entry) noexcept {
    return entry.last_claimant == 0;
  }
  static bool is_used(const api::address_entry& entry) noexcept { return entry.users != 0; }

  static bool try_grant(api::address_entry& entry, const api::use& wanted) noexcept {
    if (is_used(entry) && (entry.written || wanted.writes)) return false;
    ++entry.users;
    entry.written = wanted.writes;
    return true;
  }

  bool must_wait(api::use& wanted, std::uint64_t position) const noexcept {
    api::address_entry& entry = find(wanted.address);
    if (entry.last_claimant == position) return false;
    if (is_empty(entry)) ++table_->filled;
    entry.address = wanted.address;
    entry.last_claimant = position;
    wanted.claimed = true;
    if (entry.waiting.empty() && try_grant(entry, wanted)) return false;
    entry.waiting.push(wanted);
    return true;
  }

  /// The address's entry, or the empty one where it belongs.
  [[nodiscard]] api::address_entry& find(const void* address) const noexcept {
    constexpr std::uint64_t golden_ratio = 0x9E3779B97F4A7C15;
    std::vector<api::address_entry>& entries = table_->entries;
    const std::size_t mask = entries.size() - 1;
    std::size_t at = (reinterpret_cast<std::uintptr_t>(address) * golden_ratio) >>
                     std::countl_zero(std::uint64_t{mask});
    while (entries[at].address != address && !is_empty(entries[at])) at = (at + 1) & mask;
    return entries[at];
  }

  void rebuild(std::size_t extra) const {
    constexpr std::size_t smallest = 64;
    const auto used = static_cast<std::size_t>(std::ranges::count_if(table_->entries, is_used));
    std::vector<api::address_entry> old(std::bit_ceil(std::max(smallest, 4 * (used + extra))));
    old.swap(table_->entries);
    table_->filled = used;
    for (const api::address_entry& each : old) {
      if (is_used(each)) find(each.address) = each;
    }
  }

  api::address_table* table_;
};

}  // namespace bmdfm
