// A stretch of a script that runs in sequence: the whole script, or one task of it.
//
// A strand may fork others, which come in program order between what it did before and after. Each
// fork is a call on its flow, and an ordered call that commits the fork's output and error. A
// strand has its turn once all before it is committed. Until then it holds its output back, and
// does nothing that can be seen outside.
#pragma once

#include <algorithm>
#include <exception>
#include <span>

#include <vms/flow.hpp>

#include "machine/job.hpp"

namespace vms::script {

/// What a `kind::pending` value holds: a task's result, or a patched array.
///
/// A patched array has no producer. It is `result` with `patches` stored in it, any of which may be
/// a task's result. Only one variable or task holds it at a time.
struct promise final : shared_object {
  var<void> producer;
  bool is_variable = false;  // And so may turn out to be unset.
  work ready_at = 0;         // On its strand's forecast.
  // The producer writes these two.
  value result;
  bool kept = false;

  std::map<integer, value> patches;  // By index. Storing them cannot fail.
  std::size_t review_at = 0;         // How many there may be before the ready ones are stored.

  static promise& of(const value& pending) { return static_cast<promise&>(pending.object()); }
};

inline bool is_patched(const value& held) {
  return held.is(kind::pending) && !promise::of(held).patches.empty();
}

/// Whether using all of it may have to wait.
inline bool is_late(const value& held) {
  return held.is(kind::pending) && (is_patched(held) || !promise::of(held).producer.ready());
}

/// When a strand's forks would end on unlimited cores, going by their estimated work.
struct forecast {
  work now = 0;  // The latest that the strand itself has waited for.
  work span = 0;
  work total = 0;

  /// Returns when a fork would end.
  work add(work inputs_ready_at, work length) {
    const work end = std::max(now, inputs_ready_at) + length;
    span = std::max(span, end);
    total += length;
    return end;
  }
  /// Whether the forks since `earlier` have mostly had to run one after another.
  [[nodiscard]] bool is_serial_since(const forecast& earlier) const {
    return total - earlier.total < (span - earlier.span) / 4 * 5;
  }
};

/// Ready once an ordered call has run. Such a call has a var only if it has a result.
using commit_var = var<bool>;

/// Thrown in a strand when the script has ended at an earlier point.
struct abandoned {};

class strand {
 public:
  using body = std::function<void(strand&)>;

  explicit strand(job& of) : owner(of), has_turn_(true) {}

  /// Calls `fn` and waits for the forks. Throws what comes first in program order.
  void run(const body& fn);
  /// Runs `fn` as a new strand once `inputs` are ready. Blocks while the window is full.
  var<void> fork(body fn, const std::vector<var<void>>& inputs, bool uses_files);
  /// Blocks until the forks so far are committed.
  void settle();
  [[nodiscard]] std::size_t forks_made() const { return forks_made_; }
  [[nodiscard]] bool has_open_forks() const { return last_.valid() && !last_.ready(); }
  [[nodiscard]] bool has_open_file_forks() const {
    return last_with_files_.valid() && !last_with_files_.ready();
  }

  /// Blocks until a pending value is known, and puts that in its place.
  void force(value& pending);
  /// Blocks until the script is known to get here, and its output so far is written.
  void take_turn();
  /// Blocks until earlier file operations have ended. That is enough for one that only reads.
  void await_files();

  void print(std::string_view text);

  void spend(work amount) {
    if ((spent_ += amount) > next_poll_) [[unlikely]] {
      poll();
    }
  }
  /// Its own work, and that of its settled forks.
  [[nodiscard]] work spent() const { return spent_; }

  /// Throws fault if a string may not be so long.
  void check_length(std::size_t bytes) const {
    if (bytes > owner.chosen.most.text_bytes) refuse_length();
  }
  heap_block& block(integer address) { return blocks.find(owner.blocks, address); }

  job& owner;
  forecast expected;
  heap_cache blocks;
  std::uint64_t random_state = 0;
  /// Where `print` writes during a `mapcar`.
  std::string* capture = nullptr;

 private:
  void poll();
  void force_patched(value& array);
  void check_not_abandoned() const;
  [[noreturn]] void refuse_length() const;
  void queue_output();
  void deliver(std::string_view text);
  bool reach_turn(bool wait);
  void commit(strand& child);

  work spent_ = 0;
  work next_poll_ = owner.chosen.poll_interval;
  unsigned polls_ = 0;
  strand* parent_ = nullptr;
  commit_var after_;        // The commit just before it, on its parent's flow.
  commit_var after_files_;  // The last of those that may have used files.
  std::exception_ptr error_;
  std::atomic<bool> failed_{false};  // A fork's error was committed, so all after it is void.

  std::size_t forks_made_ = 0;
  commit_var last_;
  commit_var last_with_files_;
  std::string unqueued_;  // Printed since the last fork.

  // These belong to whoever is first in program order among the strand, its forks and its commits.
  bool has_turn_;
  std::string held_;
  work forks_spent_ = 0;

  std::unique_ptr<flow> forks_;
};

}  // namespace vms::script
