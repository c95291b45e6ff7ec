#pragma once

#include <atomic>

#include "base/fence.hpp"
#include "base/spinlock.hpp"

namespace vms::core {

/// A lock that costs its owner thread no atomic instruction while nobody else uses it.
///
/// A visitor sets `shared`, and then either sees the owner arrive at the spinlock or pays for a
/// heavy fence. From then on both use the spinlock, so further visits are cheap. The owner clears
/// `shared` after enough turns without a visit.
class biased_lock {
 public:
  explicit biased_lock(std::atomic<bool>& shared) noexcept : shared_(shared) {}

  /// Until this is called the lock stays shared. Requires a working heavy_fence.
  void allow_bias() noexcept { may_bias_ = true; }

  [[gnu::always_inline]] bool try_enter_unshared() noexcept {
    inside_.store(true, std::memory_order_relaxed);
    light_fence();  // Pairs with the heavy fence in revoke.
    if (!shared_.load(std::memory_order_relaxed)) [[likely]] {
      return true;
    }
    leave_unshared();
    return false;
  }
  void leave_unshared() noexcept { inside_.store(false, std::memory_order_release); }

  [[gnu::always_inline]] void lock_as_owner() noexcept {
    if (!try_enter_unshared()) [[unlikely]] {
      lock_shared_as_owner();
    }
  }
  [[gnu::always_inline]] void unlock_as_owner() noexcept {
    if (inside_.load(std::memory_order_relaxed)) [[likely]] {
      leave_unshared();
    } else {
      unlock_shared_as_owner();
    }
  }

  /// Calls `brief` under the lock, with one test where locking and unlocking make two.
  template <class F>
  [[gnu::always_inline]] auto as_owner(F brief) noexcept {
    if (!try_enter_unshared()) [[unlikely]] {
      return as_sharing_owner(brief);
    }
    const auto result = brief();
    leave_unshared();
    return result;
  }

  /// The owner spares its next visitors the fence, before it goes idle.
  void share() noexcept {
    if (shared_.load(std::memory_order_relaxed)) return;
    lock_shared_as_owner();
    shared_.store(true, std::memory_order_relaxed);
    unvisited_turns_ = 0;
    lock_.unlock();
  }

  void lock_as_visitor() noexcept {
    lock_.lock();
    unvisited_turns_ = 0;
    if (!shared_.load(std::memory_order_relaxed)) revoke();
  }
  void unlock_as_visitor() noexcept { lock_.unlock(); }

 private:
  static constexpr unsigned turns_to_bias = 200;
  static constexpr unsigned spins_for_owner = 64;

  template <class F>
  [[gnu::noinline]] auto as_sharing_owner(F brief) noexcept {
    lock_shared_as_owner();
    const auto result = brief();
    unlock_shared_as_owner();
    return result;
  }

  [[gnu::noinline]] void lock_shared_as_owner() noexcept {
    arriving_.store(true, std::memory_order_release);
    lock_.lock();
    arriving_.store(false, std::memory_order_relaxed);
  }

  [[gnu::noinline]] void unlock_shared_as_owner() noexcept {
    if (may_bias_ && ++unvisited_turns_ > turns_to_bias) {
      shared_.store(false, std::memory_order_relaxed);
    }
    lock_.unlock();
  }

  [[gnu::noinline]] void revoke() noexcept {
    shared_.store(true, std::memory_order_relaxed);
    for (unsigned spins = 0; spins < spins_for_owner; ++spins) {
      if (arriving_.load(std::memory_order_acquire)) return;
      cpu_relax();
    }
    heavy_fence();
    spin_wait wait;
    while (inside_.load(std::memory_order_acquire)) wait.pause();
  }

  std::atomic<bool>& shared_;
  std::atomic<bool> inside_{false};
  bool may_bias_ = false;
  alignas(64) spinlock lock_;
  std::atomic<bool> arriving_{false};
  unsigned unvisited_turns_ = 0;
};

}  // namespace vms::core
