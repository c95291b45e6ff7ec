#include "drivers/idle_protocol.hpp"

#include <sched.h>

#include <algorithm>

#include "base/fence.hpp"
#include "master/dealer.hpp"
#include "master/pick.hpp"

namespace vms::core {

idle_protocol::idle_protocol(engine& runtime)
    : runtime_(runtime),
      bunks_(runtime.masters.size()),
      events_(runtime.constructs),
      searching_(runtime.machine.cores()) {
  sleepers_.reserve(bunks_.size());
}

bool idle_protocol::rouse(master& sleeper) noexcept {
  bunk& place = bunk_of(sleeper);
  posture seen = place.state;
  while (!place.state.compare_exchange_weak(
      seen, seen == posture::lent ? posture::owed : posture::searching)) {
  }
  std::erase(sleepers_, &sleeper);
  if (std::exchange(place.settled, false)) --settled_;
  if (watcher_ == &sleeper) {
    watcher_ = nullptr;
    watched_until_ = instant::min();  // Before the reads below, as `watch` fences the other way.
    // Some searcher must go to sleep in its place, so the last may not simply start to work.
    if (runtime_.timers.bound() != never || runtime_.event_waits != 0) help_idle_ = false;
  }
  if (seen != posture::lent) ++searching_;
  --sleeping_;
  ++epoch_;
  return seen != posture::lent;
}

master* idle_protocol::spare() noexcept {
  const auto found = std::find_if(sleepers_.rbegin(), sleepers_.rend(), [this](const master* each) {
    return bunk_of(*each).state != posture::lent;
  });
  return found != sleepers_.rend() ? *found : nullptr;
}

/// Returns whether a master was chosen.
template <class Choose>
bool idle_protocol::wake_chosen(Choose choose) noexcept {
  std::unique_lock guard(lock_);
  master* chosen = choose();
  if (chosen == nullptr) return false;
  while (!rouse(*chosen)) {
    if (searching_ != 0 || sleepers_.empty()) return true;
    chosen = sleepers_.back();
  }
  const bool polls = bunk_of(*chosen).sources != 0;
  guard.unlock();
  if (polls) events_.interrupt();
  bunk_of(*chosen).wakeup.set();
  return true;
}

void idle_protocol::wake_searcher(master* preferred) noexcept {
  wake_chosen([&]() -> master* {
    // Pairs with end_search, which counts itself out and then reads the flag.
    help_idle_ = false;
    if (searching_ != 0) return nullptr;
    if (preferred != nullptr && bunk_of(*preferred).state == posture::asleep) return preferred;
    return spare();
  });
}

void idle_protocol::wake_spare() noexcept {
  const int sleeping = sleeping_.load(relaxed);
  if (sleeping == 0 || searching_.load(relaxed) != 0) return;
  const bunk* const lent = last_lent_.load(relaxed);
  if (sleeping == 1 && lent != nullptr && lent->state.load(relaxed) == posture::lent) return;
  wake_chosen([this] { return searching_ == 0 ? spare() : nullptr; });
}

void idle_protocol::begin_search(master& self) noexcept {
  bunk_of(self).state.store(posture::searching, relaxed);
  ++searching_;
}

void idle_protocol::end_search(master& self, bool leaves_work) noexcept {
  bunk_of(self).state.store(posture::working, relaxed);
  const bool was_last = --searching_ == 0;
  if (sleeping_ == 0) return;
  const auto has_room = [this] {
    const int searching = searching_;
    return has_room_to_search(searching, runtime_.machine.cores() - searching - sleeping_);
  };
  for (int woken = 0; leaves_work && woken < wakes_for_a_find && has_room(); ++woken) {
    if (!wake_chosen([this] { return spare(); })) break;
  }
  if (was_last && !help_idle_) hand_over_search(self);
}

/// With none to wake, a look now spares the borrowers one when they give their masters back.
void idle_protocol::hand_over_search(master& self) noexcept {
  std::unique_lock guard(lock_);
  const bool looks_itself =
      searching_ == 0 && !sleepers_.empty() && spare() == nullptr && watcher_ != nullptr;
  if (looks_itself) help_idle_ = true;
  guard.unlock();
  if (looks_itself) heavy_fence();
  if (!looks_itself || sees_work(self)) wake_searcher(nullptr);
}

void idle_protocol::wake_for(run_queue& queue) noexcept {
  if (!queue.served_by_all) return wake_server(queue, true);
  if (help_idle_.load(relaxed))
    wake_searcher(queue.residents.empty() ? nullptr : queue.residents[0]);
}

bool idle_protocol::has_spare_searchers() const noexcept {
  const int searching = searching_.load(relaxed);
  return searching > 2 + (runtime_.machine.cores() - searching - sleeping_.load(relaxed)) / 4;
}

void idle_protocol::pass_on(run_queue& queue) noexcept { wake_server(queue, false); }

void idle_protocol::wake_server(run_queue& queue, bool even_if_it_retries) noexcept {
  const auto sleeping_server = [&]() -> master* {
    const auto found = std::ranges::find_if(queue.servers, [&](const master* each) {
      const bunk& place = bunk_of(*each);
      return place.is_sleeper() && (even_if_it_retries || !place.retries.load(relaxed));
    });
    return found != queue.servers.end() ? *found : nullptr;
  };
  if (sleeping_server() != nullptr) wake_chosen(sleeping_server);
}

void idle_protocol::wake(master& target) noexcept {
  const auto if_asleep = [&] { return bunk_of(target).is_sleeper() ? &target : nullptr; };
  if (if_asleep() != nullptr) wake_chosen(if_asleep);
}

void idle_protocol::watch(instant deadline) noexcept {
  const auto misses_it = [&] {
    return deadline < watched_until_.load(relaxed) &&
           (deadline != instant{} || watched_sources_.load(relaxed) != events_.awaited_sources());
  };
  if (misses_it() && wake_chosen([this] { return watcher_; })) return;
  // With no watcher, the last searcher has to see to one.
  if (watched_until_.load(relaxed) == instant::min() && help_idle_.load(relaxed))
    wake_searcher(nullptr);
}

bool idle_protocol::lie_down(master& self) noexcept {
  bunk& place = bunk_of(self);
  sleepers_.push_back(&self);
  place.retries.store(self.retry_at != never, relaxed);
  place.state = posture::dozing;
  if (watcher_ == nullptr && !events_in_use_) {
    watcher_ = &self;
    watched_until_.store(never, relaxed);
    watched_sources_.store(0, relaxed);
  }
  ++sleeping_;  // First, so that a searcher which is then the last knows of this sleeper.
  return --searching_ == 0 && !help_idle_.exchange(true);
}

instant idle_protocol::settle(master& self, duration quiet_for) noexcept {
  const std::lock_guard guard(lock_);
  bunk& place = bunk_of(self);
  if (!place.is_sleeper()) return never;
  instant deadline = self.retry_at;
  place.settled = deadline == never;  // Declined work is not a deadlock.
  if (watcher_ == &self) {
    // While `watched_until_` still says never, a timer or an event wait that these reads miss makes
    // its own caller wake this master. After the store it does so unless it is covered anyway.
    const int sources = events_.awaited_sources();
    const instant timer = runtime_.timers.bound();
    place.sources = sources;
    events_in_use_ = sources != 0;
    watched_sources_.store(sources, relaxed);
    watched_until_.store(timer, relaxed);
    deadline = std::min({deadline, timer, events_.next_blind_poll(sources, quiet_for)});
  }
  place.state = place.settled && place.sources == 0 ? posture::asleep : posture::on_call;
  if (place.settled && ++settled_ == bunks_.size()) all_settled_.set();
  return deadline;
}

bool idle_protocol::sleep(master& self, duration quiet_for) noexcept {
  bunk& place = bunk_of(self);
  std::unique_lock guard(lock_);
  if (is_stopping()) return true;
  const bool answers_for_all = lie_down(self) || !runtime_.all_serve_all;
  guard.unlock();

  answers_for_all ? heavy_fence() : full_fence();
  bool for_work = answers_for_all || runtime_.declines ? sees_work(self) : sees_own_work(self);
  for_work = for_work || runtime_.deals->needs(self);
  if (for_work) {
    place.wanted.store(false, relaxed);
  } else {
    const instant deadline = settle(self, quiet_for);
    place.wanted.store(false, relaxed);
    if (place.sources != 0) {
      for_work = events_.wait(place.sources, deadline);
    } else if (place.wakeup.wait(deadline)) {
      return true;
    }
  }
  get_up(self, for_work);
  return for_work;
}

void idle_protocol::get_up(master& self, bool for_work) noexcept {
  bunk& place = bunk_of(self);
  std::unique_lock guard(lock_);
  if (std::exchange(place.sources, 0) != 0) events_in_use_ = false;
  // There may be more work than this master will take.
  if (for_work || place.retries.load(relaxed)) help_idle_ = false;
  const bool is_sleeper = place.is_sleeper();
  if (is_sleeper && rouse(self)) return;
  guard.unlock();
  if (is_sleeper || for_work) wake_searcher(nullptr);
  place.wakeup.wait();  // Another thread has roused it, or will when it gives it back.
}

bool idle_protocol::try_borrow(master& wanted) noexcept {
  bunk& place = bunk_of(wanted);
  posture seen = posture::asleep;
  if (place.state.load(relaxed) != seen ||
      !place.state.compare_exchange_strong(seen, posture::lent))
    return false;
  bump(place.loans);
  if (last_lent_.load(relaxed) != &place) last_lent_.store(&place, relaxed);
  return true;
}

/// The searcher may be waiting for this very processor.
bool idle_protocol::borrow_searcher(master& wanted) noexcept {
  constexpr duration patience = 300us;
  bunk& place = bunk_of(wanted);
  const auto will_sleep = [&] {
    const posture seen = place.state.load(relaxed);
    return seen == posture::searching || seen == posture::dozing;
  };
  if (will_sleep()) {
    place.wanted.store(true, relaxed);
    const instant until = steady_now() + patience;
    while (will_sleep() && place.wanted.load(relaxed) && steady_now() < until) sched_yield();
    place.wanted.store(false, relaxed);
  }
  return try_borrow(wanted);
}

master* idle_protocol::borrow(master& preferred) noexcept {
  if (borrow_just(preferred)) return &preferred;
  master* searcher = nullptr;
  for (const auto& each : runtime_.masters) {
    if (try_borrow(*each)) return each.get();
    if (each.get() != &preferred && bunk_of(*each).state.load(relaxed) == posture::searching)
      searcher = each.get();
  }
  return searcher != nullptr && borrow_searcher(*searcher) ? searcher : nullptr;
}

void idle_protocol::give_back(master& borrowed) noexcept {
  bunk& place = bunk_of(borrowed);
  // A loop counts on the master of a piece that blocks to start those that nobody else has.
  const bool leaves_work =
      sees_own_work(borrowed) || has_queued_work(borrowed) || runtime_.deals->needs(borrowed);
  const auto is_unanswered = [this] { return !help_idle_ && searching_ == 0; };
  // A master that was woken for nothing would have to be sent to sleep before the next loan.
  posture seen = posture::lent;
  if (!leaves_work && is_unanswered() && place.state == seen) hand_over_search(borrowed);
  if (place.state.compare_exchange_strong(seen, posture::asleep)) {
    if (leaves_work) wake(borrowed);
    if (is_unanswered()) wake_searcher(&borrowed);
    return;
  }
  begin_search(borrowed);
  place.wakeup.set();
}

void idle_protocol::stop() noexcept {
  {
    const std::lock_guard guard(lock_);
    stopping_.store(true, std::memory_order_release);
  }
  for (const auto& each : runtime_.masters) wake(*each);
}

std::optional<std::uint64_t> idle_protocol::idle_epoch() noexcept {
  const std::lock_guard guard(lock_);
  if (settled_ != bunks_.size()) return std::nullopt;
  std::uint64_t epoch = epoch_;
  for (const bunk& each : bunks_) {
    if (each.state == posture::lent) return std::nullopt;
    epoch += each.loans.load(relaxed);
  }
  return epoch;
}

void idle_protocol::await_idle(std::optional<std::uint64_t> seen, instant deadline) noexcept {
  for (;;) {
    const auto epoch = idle_epoch();
    if ((epoch && epoch != seen) || !all_settled_.wait(deadline)) return;
  }
}

}  // namespace vms::core
