// Where a master finds its part of a loop.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>

#include "master/loop_pace.hpp"
#include "master/master.hpp"

namespace vms::core {

/// Units from `first` up to `last`. A unit is one or more indices.
struct block {
  std::uint32_t first;
  std::uint32_t last;
  [[nodiscard]] std::uint32_t size() const noexcept { return last - first; }
};

/// A block that anyone may shorten. Taking units acquires the loop that they belong to.
class shared_block {
 public:
  [[nodiscard]] block peek() const noexcept { return left_.load(relaxed); }
  void fill(block units) noexcept { left_.store(units, std::memory_order_release); }

  /// Takes `how_many(left)` units from the front.
  template <class HowMany>
  block claim(HowMany how_many) noexcept {
    for (block left = peek(); left.size() != 0;) {
      const std::uint32_t end = left.first + how_many(left);
      if (left_.compare_exchange_weak(left, {end, left.last}, std::memory_order_acquire, relaxed))
        return {left.first, end};
    }
    return {};
  }

  /// Takes the back half, or all if that is no more than `least`.
  block split(std::uint32_t least) noexcept {
    for (block left = peek(); left.size() != 0;) {
      const std::uint32_t middle = left.first + (left.size() > least ? left.size() / 2 : 0);
      if (left_.compare_exchange_weak(left, {left.first, middle}, std::memory_order_acquire,
                                      relaxed))
        return {middle, left.last};
    }
    return {};
  }

 private:
  alignas(8) std::atomic<block> left_{};
};

struct alignas(128) deal_seat {
  static constexpr std::uint32_t most_workers = 8;  // When they block, in a divisible range.

  // Starting a loop writes this line, and nothing else that the master reads has to change.
  shared_block dealt;
  shared_block loot;  // Taken from others. Only its own master fills it.
  std::atomic<const void*> body{};
  alignas(8) std::atomic<loop_forecast> forecast{};
  std::atomic<bool> divisible{false};

  // The caller polls this one.
  alignas(128) std::atomic<std::uint64_t> done{0};  // Units, of all loops so far.

  alignas(128) std::atomic<std::uint32_t> workers{0};  // That started here, and have not ended.
  std::pair<const shared_block*, std::uint32_t> last_split{};  // And where its owner stood.
  loop_history history;

  [[nodiscard]] shared_block& front() noexcept { return loot.peek().size() != 0 ? loot : dealt; }
  [[nodiscard]] bool has_units() const noexcept {
    return dealt.peek().size() != 0 || loot.peek().size() != 0;
  }
  /// For another worker. The pieces of a range that is not divisible may wait for each other.
  [[nodiscard]] bool has_room() const noexcept {
    return workers.load(relaxed) < most_workers || !divisible.load(relaxed);
  }
};

/// Whether the master is to start a worker for its own seat.
inline bool is_invited(const master& self) noexcept {
  return self.seat->has_units() && self.seat->has_room();
}

}  // namespace vms::core
