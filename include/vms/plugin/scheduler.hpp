// What the author of a scheduler plugin includes.
#pragma once

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <numeric>
#include <span>
#include <vector>

#include <vms/clock.hpp>
#include <vms/plugin/abi.h>
#include <vms/plugin/machine.hpp>

namespace vms::detail {

// Describing units takes time, which a scheduler pays only if its library has a call of work_of.
// That instantiates the second of these, which sets the first as the library is loaded.
[[gnu::visibility("hidden")]] inline bool reads_work = false;
template <class>
[[gnu::visibility("hidden")]] inline const bool notes_reading_of_work = (reads_work = true);

}  // namespace vms::detail

namespace vms::plugin {

/// A ready VP or task. A scheduler reads `hints`, `last_core` and `reason`, and owns `tag`, `next`
/// and `prev`.
using unit = vms_unit;

/// No core, node or queue.
inline constexpr int none = VMS_NONE;

/// What is known of the work that a unit does. A task that has blocked keeps it.
struct work {
  /// Its name, or the `file:line` that made it. Equal kinds are equal pointers, valid for good.
  const char* kind;
  std::chrono::nanoseconds cost;    ///< The program's estimate, or 0.
  std::span<const std::byte> data;  ///< Never to be read: it may be gone.
  clock::time_point deadline;       ///< The end of time, if it has none.
  /// For how long it has run, without its waits and the children that it ran itself.
  std::chrono::nanoseconds elapsed;
};

/// For a unit that the scheduler is given or holds. Under `vms check`, nothing is known.
template <class Unused = void>
work work_of(const unit& ready) noexcept {
  using std::chrono::nanoseconds;
  static_cast<void>(&detail::notes_reading_of_work<Unused>);
  const vms_work& raw = *vms_work_of(&ready);
  return {raw.kind,
          nanoseconds(raw.cost),
          {static_cast<const std::byte*>(raw.data), raw.bytes},
          clock::time_point(nanoseconds(raw.deadline)),
          nanoseconds(raw.elapsed)};
}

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
  /// Inserts it behind the last unit that it does not go `before`, searching from the back.
  template <class Before>
  void insert_in_order(unit& added, Before before) {
    unit* position = last_;
    while (position != nullptr && before(added, *position)) position = position->prev;
    insert_after(position, added);
  }
  /// Reorders the list, in n log n steps. Equal units keep their order.
  template <class Before>
  void sort(Before before) {
    if (first_ == last_) return;
    unit_list later;
    for (const unit* walker = first_; walker != last_;) {
      later.push_front(*pop_back());
      if (walker != last_) walker = walker->next;
    }
    sort(before);
    later.sort(before);
    for (unit* position = first_; !later.empty();) {
      while (position != nullptr && !before(*later.front(), *position)) position = position->next;
      insert_after(position != nullptr ? position->prev : last_, *later.pop_front());
    }
  }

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

  static constexpr bool hears_starts = requires(Policy& self, vms_unit& u) { self.started(u, 0); };
  static constexpr bool hears_pauses = requires(Policy& self, vms_unit& u) { self.paused(u, 0); };
  static constexpr bool hears_resumes = requires(Policy& self, vms_unit& u) { self.resumed(u, 0); };
  static constexpr bool hears_ends =
      requires(Policy& self, vms_unit& u) { self.ended(u, 0, std::chrono::nanoseconds()); };

  static void tell(Policy& policy, int what, const vms_unit& unit, int core) {
    if constexpr (hears_starts) {
      if (what == VMS_UNIT_STARTED) policy.started(unit, core);
    }
    if constexpr (hears_pauses) {
      if (what == VMS_UNIT_PAUSED) policy.paused(unit, core);
    }
    if constexpr (hears_resumes) {
      if (what == VMS_UNIT_RESUMED) policy.resumed(unit, core);
    }
    if constexpr (hears_ends) {
      if (what == VMS_UNIT_ENDED) {
        policy.ended(unit, core, std::chrono::nanoseconds(vms_work_of(&unit)->elapsed));
      }
    }
  }

  static vms_scheduler_table table() {
    vms_scheduler_table made{};
    made.size = sizeof made;
    if (reads_work) made.flags |= VMS_SCHEDULER_READS_WORK;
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
    if constexpr (requires(Policy& self) { static_cast<int>(self.batch(0, 0)); }) {
      made.batch = [](void* self, int queue, int core) noexcept {
        return or_fault(0, [&] { return static_cast<int>(of(self).batch(queue, core)); });
      };
    }
    if constexpr (hears_starts || hears_pauses || hears_resumes || hears_ends) {
      made.notice = [](void* self, int what, const vms_unit* unit, int core) noexcept {
        or_fault(0, [&] { return tell(of(self), what, *unit, core), 0; });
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
///     bool retract(int queue, unit&, int core);    // see every spawn; give a child back at a sync
///     int skip(int core);                          // rotates the rest of an idle core's search
///     nanoseconds ask_again(int queue, int core);  // lets `pop` decline, by returning null
///     int batch(int queue, int core);              // how many more a thief takes to its own queue
///     void started(const unit&, int core);         // also `paused` and `resumed`
///     void ended(const unit&, int core, nanoseconds elapsed);
///     static constexpr std::array parameters;      // see `parameter`
///     static constexpr bool sees_spawns = false;   // with `retract`: only children with a place
///     static constexpr bool keeps_woken = true;    // a woken unit may stay on its waker's core
///     static constexpr bool one_lock = true;       // no two calls overlap
///
/// Calls that name one queue never overlap, nor do the other calls that name one core.
template <class Policy>
const vms_plugin_descriptor* describe_scheduler(const char* name, const char* summary) noexcept {
  using adapter = detail::scheduler_adapter<Policy>;
  static const vms_scheduler_table table = adapter::table();
  static const vms_plugin_descriptor descriptor = detail::descriptor_of<Policy, adapter>(
      VMS_KIND_SCHEDULER, "scheduler", 1, name, summary, &table);
  return &descriptor;
}

}  // namespace vms::plugin
