#include "machine/strand.hpp"

#include <cerrno>
#include <system_error>

#include <vms/runtime.hpp>
#include <vms/vp.hpp>

#include "machine/arrays.hpp"

namespace vms::script {
namespace {

constexpr std::size_t most_held_bytes = 1U << 20U;
constexpr std::size_t window_per_core = 256;

void await_commit(const commit_var& commit) {
  if (!commit.valid()) return;
  try {
    commit.get();
  } catch (...) {
    throw abandoned{};  // The flow keeps the error, and `run` reports it.
  }
}

}  // namespace

void strand::run(const body& fn) {
  std::exception_ptr own;
  try {
    check_not_abandoned();
    fn(*this);
  } catch (...) {
    own = std::current_exception();
  }
  if (forks_) {
    const std::unique_ptr<flow> closed = std::move(forks_);
    closed->wait();
    settle();
  }
  if (own) std::rethrow_exception(own);
}

var<void> strand::fork(body fn, const std::vector<var<void>>& inputs, bool uses_files) {
  check_not_abandoned();
  if (!forks_) forks_ = std::make_unique<flow>(window_per_core * core_count());
  ++forks_made_;
  queue_output();
  const auto child = std::make_shared<strand>(owner);
  child->has_turn_ = false;
  child->parent_ = this;
  child->after_ = last_;
  child->after_files_ = last_with_files_;
  random_state = random_state * 6364136223846793005U + 1;
  child->random_state = ~random_state;
  const auto run_child = [child, fn = std::move(fn)](std::span<const var<void>> /*inputs*/) {
    try {
      child->run(fn);
    } catch (...) {
      child->error_ = std::current_exception();
    }
    child->blocks = {};
  };
  var<void> ended = forks_->call(run_child, inputs);
  last_ = forks_->ordered([this, child] { return commit(*child), true; });
  if (uses_files) last_with_files_ = last_;
  return ended;
}

void strand::commit(strand& child) {
  forks_spent_ += child.spent_;
  try {
    deliver(child.held_);
    if (child.error_) std::rethrow_exception(child.error_);
  } catch (...) {
    failed_.store(true, std::memory_order_relaxed);
    throw;
  }
}

void strand::queue_output() {
  if (unqueued_.empty()) return;
  last_ =
      forks_->ordered([this, text = std::exchange(unqueued_, {})] { return deliver(text), true; });
}

void strand::settle() {
  if (!last_.valid()) return;
  await_commit(last_);
  last_ = last_with_files_ = {};
  spent_ += std::exchange(forks_spent_, 0);
  deliver(std::exchange(unqueued_, {}));
}

void strand::force_patched(value& array) {
  promise& parts = promise::of(array);
  if (parts.result.is(kind::pending)) force(parts.result);
  for (auto& [index, stored] : parts.patches) {
    if (stored.is(kind::pending)) force(stored);
    store(parts.result, index, std::move(stored), owner.chosen.most.array_members);
  }
  array = std::move(parts.result);
}

void strand::force(value& pending) {
  if (is_patched(pending)) return force_patched(pending);
  promise& awaited = promise::of(pending);
  if (!awaited.producer.ready()) {
    queue_output();
    awaited.producer.wait();
  }
  if (!awaited.kept) throw abandoned{};
  expected.now = std::max(expected.now, awaited.ready_at);
  // The last reader takes the value itself, so that a chain of tasks fills an array in place.
  pending = pending.is_sole_owner() ? std::move(awaited.result) : value(awaited.result);
}

bool strand::reach_turn(bool wait) {
  if (!has_turn_) {
    if (!wait && after_.valid() && !after_.ready()) return false;
    await_commit(after_);
    if (!parent_->reach_turn(wait)) return false;
    has_turn_ = true;
  }
  if (!held_.empty()) deliver(std::exchange(held_, {}));
  return true;
}

void strand::deliver(std::string_view text) {
  if (!has_turn_) {
    held_ += text;
    reach_turn(held_.size() > most_held_bytes);
  } else if (!text.empty() && std::fwrite(text.data(), 1, text.size(), owner.output) == 0) {
    throw std::system_error(errno, std::generic_category(), "cannot write the output");
  }
}

void strand::take_turn() {
  settle();
  reach_turn(true);
}

void strand::await_files() {
  await_commit(last_with_files_);
  for (const strand* each = this; each != nullptr; each = each->parent_) {
    await_commit(each->after_files_);
  }
}

void strand::print(std::string_view text) {
  if (capture != nullptr) {
    check_length(capture->size() + text.size());
    *capture += text;
  } else if (!last_.valid()) {
    deliver(text);
  } else {
    unqueued_ += text;
    if (last_.ready() || unqueued_.size() > most_held_bytes) settle();
  }
}

void strand::check_not_abandoned() const {
  for (const strand* each = this; each != nullptr; each = each->parent_) {
    if (each->failed_.load(std::memory_order_relaxed)) throw abandoned{};
  }
}

void strand::poll() {
  next_poll_ = spent_ + owner.chosen.poll_interval;
  if (spent_ > owner.chosen.most.effort) throw script_exit{};
  if (owner.chosen.sequential && owner.chosen.job_count == 1) return;
  check_not_abandoned();
  if (has_open_forks()) {
    queue_output();
  } else {
    settle();
    reach_turn(false);
  }
  // Endless loops that the script never really reaches must leave a core to what ends it.
  constexpr unsigned polls_per_yield = 32;
  if (++polls_ % polls_per_yield == 0) this_vp::yield();
}

void strand::refuse_length() const {
  throw fault(error_code::limit, "a string may have at most " +
                                     std::to_string(owner.chosen.most.text_bytes) + " bytes");
}

}  // namespace vms::script
