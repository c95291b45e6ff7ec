#pragma once

#include <sys/epoll.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include <vms/vp.hpp>

#include "system_calls.hpp"

namespace vms::epoll {

/// An epoll set for each node, which watches the descriptors that were first waited for there. On
/// several nodes one more set watches those, for a master that sleeps or has no events of its own.
class event_sets {
 public:
  explicit event_sets(int nodes)
      : nodes_(static_cast<std::size_t>(nodes)), sets_(nodes > 1 ? nodes_ + 1 : 1) {
    static std::uint64_t watchers = 1;
    first_watcher_ = std::exchange(watchers, watchers + nodes_);
    for (std::size_t node = 0; node + 1 < sets_.size(); ++node)
      add(sets_.back(), sets_[node].number, EPOLLIN, &sets_[node]);
  }

  [[nodiscard]] int descriptor() const { return sets_.back().number; }

  /// Returns a number for the set that watches it, which no other runtime uses.
  [[nodiscard]] std::uint64_t watch(int number, void* key) const {
    const std::size_t node = own_node();
    add(sets_[node], number, EPOLLIN | EPOLLOUT | EPOLLRDHUP | EPOLLPRI | EPOLLET, key);
    return first_watcher_ + node;
  }

  [[nodiscard]] bool is_own(std::uint64_t watcher) const {
    return watcher - first_watcher_ < nodes_;
  }

  void forget(int number, std::uint64_t watcher) const {
    epoll_ctl(sets_[watcher - first_watcher_].number, EPOLL_CTL_DEL, number, nullptr);
  }

  /// Calls `notify(key, events)` for the events of this node, and for those that others have left.
  template <class Notify>
  void collect(Notify notify) {
    set& own = sets_[own_node()];
    const bool had_events = drain(own, notify);
    if (nodes_ == 1 || (had_events && ++own.polls % 8 != 0)) return;
    drain(sets_.back(),
          [&](void* other, std::uint32_t /*events*/) { drain(*static_cast<set*>(other), notify); });
  }

 private:
  struct alignas(64) set {
    set() : number(epoll_create1(EPOLL_CLOEXEC)) {
      if (number < 0) fail("cannot make an epoll descriptor");
    }
    set(const set&) = delete;
    set& operator=(const set&) = delete;
    ~set() { close(number); }

    int number;
    unsigned polls = 0;
  };

  static std::size_t own_node() { return static_cast<std::size_t>(std::max(this_vp::node(), 0)); }

  static void add(const set& to, int number, std::uint32_t events, void* key) {
    epoll_event wanted{events, {key}};
    if (epoll_ctl(to.number, EPOLL_CTL_ADD, number, &wanted) != 0) fail("cannot wait for", number);
  }

  template <class Notify>
  static bool drain(const set& from, Notify notify) {
    std::array<epoll_event, 256> batch;
    const int count = epoll_wait(from.number, batch.data(), static_cast<int>(batch.size()), 0);
    for (const epoll_event& each :
         std::span(batch).first(static_cast<std::size_t>(std::max(count, 0))))
      notify(each.data.ptr, each.events);
    return count > 0;
  }

  std::size_t nodes_;
  std::vector<set> sets_;
  std::uint64_t first_watcher_ = 0;
};

}  // namespace vms::epoll
