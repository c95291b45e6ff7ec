// What the author of a scheduler plugin includes.
#pragma once

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <numeric>
#include <vector>

#include <vms/clock.hpp>
#include <vms/plugin/abi.h>
#include <vms/plugin/machine.hpp>

namespace vms::plugin {

/// A ready VP or task. A scheduler reads `hints`, `last_core` and `reason`, and owns `tag`, `next`
/// and `prev`.
using unit = vms_unit;

/// No core, node or queue.
inline constexpr int none = VMS_NONE;

/// A list of units that never allocates, on a cache line of its own.
class alignas(64) unit_list {
 public:
  [[nodiscard]] bool empty() const noexcept { return first_ == nullptr; }
  [[nodiscard]] unit* front() const noexcept { return first_; }
  [[nodiscard]] unit* back() const noexcept { return last_; }

  /// Inserts `added` behind `position`, or at the front if that is null.
  void insert_after(unit* position, unit& added) noexcept {
    unit*& link = position != nullptr ? position->next : first_;
    added.prev = position;
    added.next = link;
    (link != nullptr ? link->prev : last_) = &added;
    link = &added;
  }
  void push_front(unit& added) noexcept { insert_after(nullptr, added); }
  void push_back(unit& added) noexcept { insert_after(last_, added); }

  void remove(unit& member) noexcept {
    (member.prev != nullptr ? member.prev->next : first_) = member.next;
    (member.next != nullptr ? member.next->prev : last_) = member.prev;
  }
  /// These return null if the list is empty.
  unit* pop_front() noexcept { return take(first_); }
  unit* pop_back() noexcept { return take(last_); }

 private:
  unit* take(unit* member) noexcept {
    if (member != nullptr) remove(*member);
    return member;
  }

  unit* first_ = nullptr;
  unit* last_ = nullptr;
};

/// One `T` for each core or queue, on separate cache lines. Index `none` has one too, for the calls
/// that plain threads make.
template <class T>
class one_each {
 public:
  explicit one_each(int count) : items_(static_cast<std::size_t>(count) + 1) {}
  T& operator[](int index) noexcept { return (items_.data() + 1)[index].value; }

 private:
  struct alignas(64) padded {
    T value{};
  };
  std::vector<padded> items_;
};

/// Every core, starting with `core` itself, nearest first. Cores at one distance follow in a ring,
/// so that thieves do not all start at the same victim.
inline std::vector<int> nearest_first(const machine& where, int core) {
  std::vector<int> order(static_cast<std::size_t>(where.cores()));
  std::iota(order.begin(), order.end(), 0);
  std::rotate(order.begin(), order.begin() + core, order.end());
  std::sort(order.begin(), order.end(), [&](int a, int b) {
    const auto rank = [&](int other) {
      return std::pair(where.core_distance(core, other),
                       (other - core + where.cores()) % where.cores());
    };
    return rank(a) < rank(b);
  });
  return order;
}

}  // namespace vms::plugin

namespace vms::detail {

template <class Policy>
struct scheduler_adapter {
  explicit scheduler_adapter(plugin::machine where) : policy(where) {
    for (int core = 0; core < where.cores(); ++core) orders.push_back(policy.search_order(core));
  }

  static Policy& of(void* self) noexcept { return static_cast<scheduler_adapter*>(self)->policy; }

  static constexpr vms_scheduler_table table() {
    vms_scheduler_table made{};
    made.size = sizeof made;
    made.queue_count = [](void* self) noexcept {
      return or_fault(0, [&] { return of(self).queue_count(); });
    };
    made.look = [](void* self, int core, int position) noexcept {
      const auto& order = static_cast<scheduler_adapter*>(self)->orders.begin()[core];
      return position < std::ssize(order) ? order.begin()[position] : plugin::none;
    };
    made.place = [](void* self, vms_unit* unit, int core) noexcept {
      return or_fault(plugin::none, [&] { return of(self).place(*unit, core); });
    };
    made.push = [](void* self, int queue, vms_unit* unit) noexcept {
      return or_fault(0, [&] { return of(self).push(queue, *unit), 1; });
    };
    made.pop = [](void* self, int queue, int core) noexcept {
      return or_fault<vms_unit*>(nullptr, [&] { return of(self).pop(queue, core); });
    };
    if constexpr (requires { &Policy::retract; }) {
      if constexpr (!requires { requires !Policy::sees_spawns; }) {
        made.flags |= VMS_SCHEDULER_SEES_SPAWNS;
      }
      made.retract = [](void* self, int queue, vms_unit* unit, int core) noexcept {
        return or_fault(0, [&] { return of(self).retract(queue, *unit, core) ? 1 : 0; });
      };
    }
    if constexpr (requires { &Policy::skip; }) {
      made.skip = [](void* self, int core) noexcept {
        return or_fault(0, [&] { return of(self).skip(core); });
      };
    }
    if constexpr (requires(Policy& self) { std::chrono::nanoseconds(self.ask_again(0, 0)); }) {
      made.ask_again = [](void* self, int queue, int core) noexcept {
        return or_fault<std::int64_t>(
            0, [&] { return std::chrono::nanoseconds(of(self).ask_again(queue, core)).count(); });
      };
    }
    if constexpr (requires { requires Policy::keeps_woken; }) {
      made.flags |= VMS_SCHEDULER_KEEPS_WOKEN;
    }
    if constexpr (requires { requires Policy::one_lock; }) made.flags |= VMS_SCHEDULER_ONE_LOCK;
    return made;
  }

  Policy policy;
  std::vector<std::vector<int>> orders;
};

}  // namespace vms::detail

namespace vms::plugin {

/// The descriptor to return from vms_plugin_entry. `Policy` is constructed from a `machine`, once
/// for each runtime, and has:
///
///     int queue_count();
///     std::vector<int> search_order(int core);  // asked once; the first is the core's own queue
///     int place(unit&, int core);               // the queue for a unit that `core` made ready
///     void push(int queue, unit&);
///     unit* pop(int queue, int core);           // called only when the queue holds a unit
///
/// It may also have:
///
///     bool retract(int queue, unit&, int core);  // see every spawn; give a child back at its sync
///     int skip(int core);                        // rotates the rest of an idle core's search
///     nanoseconds ask_again(int queue, int core);  // lets `pop` decline, by returning null
///     static constexpr std::array parameters;    // see `parameter`
///     static constexpr bool sees_spawns = false;  // with `retract`: only children that have a
///     home static constexpr bool keeps_woken = true;  // a woken unit may run next on the waker's
///     core static constexpr bool one_lock = true;     // no two calls overlap
///
/// Calls that name one queue never overlap, nor do `place` and `skip` calls that name one core.
template <class Policy>
const vms_plugin_descriptor* describe_scheduler(const char* name, const char* summary) noexcept {
  using adapter = detail::scheduler_adapter<Policy>;
  static constexpr vms_scheduler_table table = adapter::table();
  static const vms_plugin_descriptor descriptor = detail::descriptor_of<Policy, adapter>(
      VMS_KIND_SCHEDULER, "scheduler", 1, name, summary, &table);
  return &descriptor;
}

}  // namespace vms::plugin
