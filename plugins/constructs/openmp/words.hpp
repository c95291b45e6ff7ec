// The words that OpenMP's threads change on the fast path, and handlers too.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>

#include <vms/plugin/fast_word.hpp>

namespace vms::openmp {

inline constexpr int most_threads = 4096;

/// A number that threads wait for. It also counts those that are blocked on it, so that whoever
/// changes it knows whether to send a request.
class counter {
 public:
  static constexpr int width = 50;
  struct change {
    std::uint64_t sum;
    bool is_awaited;
  };

  constexpr explicit counter(std::uint64_t value = 0) noexcept : word_(value * one) {}

  [[nodiscard]] std::uint64_t value() const noexcept { return word_.value() / one; }
  change add(std::int64_t amount) noexcept {
    const std::uint64_t bits = word_.add(amount * std::int64_t{one});
    return {bits / one, bits % one != 0};
  }
  /// While no other thread uses it.
  void reset(std::uint64_t value) noexcept { word_.open(value * one); }
  /// Handlers only.
  void count_waiters(int more) noexcept { word_.add(more); }

 private:
  static constexpr std::uint64_t one = 2 * most_threads;

  plugin::fast_word word_;
};

/// Reached once the counter's bits in `mask` make a number from `least` to `most`.
struct goal {
  counter* word;
  std::uint64_t least;
  std::uint64_t most = UINT64_MAX;
  std::uint64_t mask = UINT64_MAX;

  [[nodiscard]] bool is_reached() const noexcept {
    const std::uint64_t seen = word->value() & mask;
    return least <= seen && seen <= most;
  }
};

/// Numbers from `first` up to `last`.
struct range {
  std::uint64_t first = 0;
  std::uint64_t last = 0;

  [[nodiscard]] std::uint64_t size() const noexcept { return last - first; }
};

/// Every thread of a team meets its work shares in the same order, so each works out for itself
/// which tickets belong to which, and one word serves them all.
class ticket_roll {
 public:
  /// The next ticket of `share`, or with `parts` that fraction of what is left. Empty at its end.
  range take(range share, std::uint64_t parts) noexcept {
    // A write fetches the cache line once, where a read and then the change would fetch it twice.
    // But most of those who come for a `single` need only read.
    for (std::uint64_t seen = share.size() > 1 ? next_.add(0) : next_.value();;
         seen = next_.value()) {
      const std::uint64_t first = std::max(seen, share.first);  // A cancelled share leaves some.
      if (first >= share.last) return {};
      const std::uint64_t count = parts == 0 ? 1 : (share.last - first + parts - 1) / parts;
      if (next_.try_change(seen, first + count)) return {first, first + count};
    }
  }
  void reset() noexcept {
    if (next_.value() != 0) next_.open(0);
  }

 private:
  plugin::fast_word next_;
};

/// The four bytes of an `omp_lock_t` or a `critical`: zero, or the holder's tag and whether its
/// release must be a request.
class lock_word {
 public:
  static constexpr std::uint32_t is_awaited = 1;

  [[nodiscard]] std::uint32_t value() const noexcept {
    return std::atomic_ref(bits_).load(std::memory_order_relaxed);
  }
  bool try_change(std::uint32_t from, std::uint32_t to) noexcept {
    return std::atomic_ref(bits_).compare_exchange_strong(from, to, std::memory_order_acq_rel,
                                                          std::memory_order_relaxed);
  }
  void clear() noexcept { std::atomic_ref(bits_).store(0, std::memory_order_release); }

  static std::uint32_t held_by(std::uint32_t tag) noexcept { return 2 * tag; }
  static std::uint32_t tag_in(std::uint32_t value) noexcept { return value / 2; }

 private:
  mutable std::uint32_t bits_ = 0;
};

}  // namespace vms::openmp
