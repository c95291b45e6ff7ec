// The order that `depend` clauses put among the children of one task.
#pragma once

#include <cstdint>
#include <vector>

#include "threads.hpp"

namespace vms::openmp {

/// What waits for some siblings: a deferred task, or their parent if `task` is null.
struct successor {
  counter predecessors{1};  // With one for the parent, until it has found them all.
  job* task = nullptr;
};

/// The end of a task that has `depend` clauses. The parent adds successors while another thread
/// may be finishing the task, and whichever of the two is done with this last frees it.
class task_end : public plugin::pooled {
 public:
  /// Calls `release` with each successor, oldest first.
  template <class Release>
  void finish(Release release) noexcept {
    std::uint64_t seen = edges_.value();
    while (!edges_.try_change(seen, is_finished)) seen = edges_.value();
    edge* oldest = nullptr;
    for (edge* each = edge_in(seen); each != nullptr;) {
      oldest = std::exchange(each, std::exchange(each->next, oldest));
    }
    if ((seen & is_forgotten) != 0) delete this;
    while (oldest != nullptr) {
      release(*oldest->to);
      delete std::exchange(oldest, oldest->next);
    }
  }

 private:
  friend dependence_table;

  static constexpr std::uint64_t is_finished = 1;
  static constexpr std::uint64_t is_forgotten = 2;

  struct edge : plugin::pooled {
    successor* to;
    edge* next;
  };

  static edge* edge_in(std::uint64_t bits) noexcept {
    return reinterpret_cast<edge*>(static_cast<std::uintptr_t>(bits & ~is_forgotten));
  }
  [[nodiscard]] bool has_finished() const noexcept { return edges_.value() == is_finished; }
  void precede(successor& next);
  void forget() noexcept;

  plugin::fast_word edges_;
  std::size_t mentions_ = 1;          // In the table, and one while it is being entered.
  std::uint64_t last_successor_ = 0;  // Its number in the table.
};

/// Only the parent uses it. `clauses` is the array that GCC makes of a task's clauses.
class dependence_table {
 public:
  dependence_table() = default;
  dependence_table(const dependence_table&) = delete;
  dependence_table& operator=(const dependence_table&) = delete;
  ~dependence_table();

  [[nodiscard]] bool must_wait(void* const* clauses) noexcept;
  /// Counts what `next` must wait for in its `predecessors`. Throws std::bad_alloc.
  void order(void* const* clauses, successor& next);
  /// The same for a task that later ones must wait for in turn.
  task_end& enter(void* const* clauses, successor& next);

 private:
  struct entry {
    const void* address = nullptr;
    bool is_used = false;
    task_end* writer = nullptr;
    std::vector<task_end*> readers;  // Since that writer.
  };

  entry& place_of(const void* address) noexcept;
  entry& entry_for(const void* address);
  void rebuild();
  void follow(task_end* earlier, successor& next) const;
  static void drop_finished(entry& each) noexcept;

  std::vector<entry> entries_ = std::vector<entry>(16);
  std::size_t used_ = 0;
  std::uint64_t successors_ = 0;
};

}  // namespace vms::openmp
