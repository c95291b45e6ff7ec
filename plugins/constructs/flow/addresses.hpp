// Orders the calls that use data in place. Each address is a readers-writer lock that is granted
// in program order.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include <vms/plugin/interfaces/flow.hpp>

namespace bmdfm {

using api = vms::plugin::flow_interface;

/// A chained hash table. A new address takes over an idle entry of its bucket, so the table's size
/// follows the number of addresses that unfinished calls name, and a steady state allocates
/// nothing.
class addresses {
 public:
  explicit addresses(api::address_table& table) noexcept : table_(&table) {}

  /// Queues for the call's addresses, and returns how many it has to wait for. If it throws, it has
  /// queued for none.
  std::uint32_t claim(api::call& claimant) const {
    const std::size_t count = claimant.uses.size();
    if (table_->entries + count > 2 * table_->buckets.size()) rebuild(count);
    while (table_->spares.size() < count) table_->spares.push_back(std::make_unique<entry>());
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

  /// Gives up the addresses of a call that ran on `core`, and names each call that gets one. With
  /// no core to remember, an entry that falls idle leaves the table, to be reused while it is hot.
  template <class Granted>
  void release(const api::call& ended, int core, Granted granted) const noexcept {
    for (const api::use& each : ended.uses) {
      if (each.claimed == nullptr) continue;
      entry& held = *each.claimed;
      if (each.writes) held.writer_core = static_cast<std::int16_t>(core);
      --held.users;
      while (!held.waiting.empty() && try_grant(held, held.waiting.front())) {
        granted(*held.waiting.pop().user);
      }
      if (held.users == 0 && core == VMS_NONE) erase(held);
    }
  }

  /// The core whose cache is likely to hold what the call writes, or VMS_NONE.
  [[nodiscard]] static std::int16_t warm_core(const api::call& ready) noexcept {
    const auto written = std::ranges::find_if(ready.uses, &api::use::writes);
    return written != ready.uses.end() ? written->claimed->writer_core : std::int16_t{VMS_NONE};
  }

 private:
  using entry = api::address_entry;
  using link = std::unique_ptr<entry>;

  static bool try_grant(entry& lock, const api::use& wanted) noexcept {
    if (lock.users != 0 && (lock.written || wanted.writes)) return false;
    ++lock.users;
    lock.written = wanted.writes;
    return true;
  }

  [[gnu::always_inline]] bool must_wait(api::use& wanted, std::uint64_t position) const noexcept {
    entry& lock = entry_for(wanted.address);
    if (lock.last_claimant == position) return false;
    lock.last_claimant = position;
    wanted.claimed = &lock;
    if (lock.waiting.empty() && try_grant(lock, wanted)) return false;
    lock.waiting.push(wanted);
    return true;
  }

  /// Neighbouring data gets neighbouring buckets, and each 512 bytes start at a scattered one.
  [[nodiscard]] link& bucket_of(const void* address) const noexcept {
    constexpr std::uint64_t golden_ratio = 0x9E3779B97F4A7C15;
    const std::uint64_t bits = reinterpret_cast<std::uintptr_t>(address);
    const std::uint64_t scattered = (bits >> 9U) * golden_ratio >> 32U;
    return table_->buckets[(scattered + (bits >> 2U)) & (table_->buckets.size() - 1)];
  }

  /// Requires a spare.
  [[gnu::always_inline]] [[nodiscard]] entry& entry_for(const void* address) const noexcept {
    link& bucket = bucket_of(address);
    entry* idle = nullptr;
    for (entry* each = bucket.get(); each != nullptr; each = each->next.get()) {
      if (each->address == address) return *each;
      if (each->users == 0) idle = each;
    }
    if (idle == nullptr) {
      idle = table_->spares.back().get();
      insert(bucket, std::move(table_->spares.back()));
      table_->spares.pop_back();
    }
    idle->address = address;
    idle->writer_core = VMS_NONE;
    return *idle;
  }

  void insert(link& bucket, link added) const noexcept {
    added->next = std::move(bucket);
    bucket = std::move(added);
    ++table_->entries;
  }

  void erase(const entry& idle) const noexcept {
    link* place = &bucket_of(idle.address);
    while (place->get() != &idle) place = &(*place)->next;
    link erased = std::exchange(*place, std::move((*place)->next));
    --table_->entries;
    if (table_->spares.size() < table_->spares.capacity())
      table_->spares.push_back(std::move(erased));
  }

  /// Drops the idle entries, and leaves at least two buckets for each of the others.
  [[gnu::noinline]] void rebuild(std::size_t extra) const {
    constexpr std::size_t smallest = 256;
    std::size_t used = extra;
    for (const link& bucket : table_->buckets) {
      for (const entry* each = bucket.get(); each != nullptr; each = each->next.get()) {
        used += each->users != 0 ? 1 : 0;
      }
    }
    std::vector<link> old(std::bit_ceil(std::max(smallest, 2 * used)));
    table_->spares.reserve(smallest);
    old.swap(table_->buckets);
    table_->entries = 0;
    for (link& bucket : old) {
      while (bucket != nullptr) {
        link each = std::exchange(bucket, nullptr);
        bucket = std::move(each->next);
        if (each->users == 0) continue;
        link& target = bucket_of(each->address);
        insert(target, std::move(each));
      }
    }
  }

  api::address_table* table_;
};

}  // namespace bmdfm
