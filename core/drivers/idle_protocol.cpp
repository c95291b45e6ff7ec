#include "drivers/idle_protocol.hpp"

#include <algorithm>

#include "base/fence.hpp"
#include "master/pick.hpp"

namespace vms::core {

idle_protocol::idle_protocol(engine& runtime)
    : runtime_(runtime),
      bunks_(runtime.masters.size()),
      events_(runtime.constructs),
      idle_(runtime.machine.cores()),
      searching_(runtime.machine.cores()) {
  sleepers_.reserve(bunks_.size());
}

void idle_protocol::update_flag() noexcept {
  const bool wanted = searching_ == 0 && !sleepers_.empty();
  if (help_idle_.load(relaxed) != wanted) help_idle_.store(wanted, relaxed);
}

bool idle_protocol::rouse(master& sleeper) noexcept {
  bunk& place = bunk_of(sleeper);
  std::erase(sleepers_, &sleeper);
  place.asleep.store(false, relaxed);
  if (std::exchange(place.settled, false)) --settled_;
  if (watcher_ == &sleeper) {
    watcher_ = nullptr;
    watched_until_.store(instant::min(), relaxed);
  }
  ++searching_;
  ++epoch_;
  update_flag();
  return place.sources != 0;
}

template <class Choose>
void idle_protocol::wake_chosen(Choose choose) noexcept {
  std::unique_lock guard(lock_);
  master* const chosen = choose();
  if (chosen == nullptr) return;
  const bool polls = rouse(*chosen);
  guard.unlock();
  if (polls) events_.interrupt();
  bunk_of(*chosen).wakeup.set();
}

void idle_protocol::begin_search() noexcept {
  const std::lock_guard guard(lock_);
  bump(idle_);
  ++searching_;
  update_flag();
}

void idle_protocol::end_search() noexcept {
  wake_chosen([this] {
    bump(idle_, -1);
    return --searching_ == 0 && !sleepers_.empty() ? sleepers_.back() : nullptr;
  });
}

void idle_protocol::wake_for(run_queue& queue) noexcept {
  if (queue.served_by_all) {
    if (!help_idle_.load(relaxed)) return;
    return wake_chosen([&]() -> master* {
      if (searching_ != 0 || sleepers_.empty()) return nullptr;
      const bool resident_sleeps =
          !queue.residents.empty() && bunk_of(*queue.residents[0]).asleep.load(relaxed);
      return resident_sleeps ? queue.residents[0] : sleepers_.back();
    });
  }
  wake_server(queue, true);
}

void idle_protocol::pass_on(run_queue& queue) noexcept { wake_server(queue, false); }

void idle_protocol::wake_server(run_queue& queue, bool even_if_it_retries) noexcept {
  const auto sleeping_server = [&]() -> master* {
    const auto found = std::ranges::find_if(queue.servers, [&](const master* each) {
      const bunk& place = bunk_of(*each);
      return place.asleep.load(relaxed) && (even_if_it_retries || !place.retries.load(relaxed));
    });
    return found != queue.servers.end() ? *found : nullptr;
  };
  if (sleeping_server() != nullptr) wake_chosen(sleeping_server);
}

void idle_protocol::wake(master& target) noexcept {
  const auto if_asleep = [&] { return bunk_of(target).asleep.load(relaxed) ? &target : nullptr; };
  if (if_asleep() != nullptr) wake_chosen(if_asleep);
}

void idle_protocol::watch(instant deadline) noexcept {
  const auto misses_it = [&] {
    return deadline < watched_until_.load(relaxed) &&
           (deadline != instant{} || watched_sources_.load(relaxed) != events_.awaited_sources());
  };
  if (misses_it()) wake_chosen([this] { return watcher_; });
}

instant idle_protocol::settle(master& self, duration quiet_for) noexcept {
  const std::lock_guard guard(lock_);
  bunk& place = bunk_of(self);
  if (!place.asleep.load(relaxed)) return never;
  place.settled = self.retry_at == never;  // Declined work is not a deadlock.
  if (place.settled && ++settled_ == bunks_.size()) all_settled_.set();
  if (watcher_ != &self) return self.retry_at;

  // While `watched_until_` still says never, a timer or an event wait that these reads miss makes
  // its own caller wake this master. After the store it does so unless it is covered anyway.
  const int sources = events_.awaited_sources();
  const instant deadline = runtime_.timers.earliest();
  place.sources = sources;
  events_in_use_ = sources != 0;
  watched_sources_.store(sources, relaxed);
  watched_until_.store(deadline, relaxed);
  return std::min({deadline, self.retry_at, events_.next_blind_poll(sources, quiet_for)});
}

bool idle_protocol::sleep(master& self, duration quiet_for) noexcept {
  bunk& place = bunk_of(self);
  {
    const std::lock_guard guard(lock_);
    if (is_stopping()) return true;
    --searching_;
    sleepers_.push_back(&self);
    place.asleep.store(true, relaxed);
    place.retries.store(self.retry_at != never, relaxed);
    if (watcher_ == nullptr && !events_in_use_) {
      watcher_ = &self;
      watched_until_.store(never, relaxed);
      watched_sources_.store(0, relaxed);
    }
    update_flag();
  }
  heavy_fence();
  bool for_work = sees_work(self);
  if (!for_work) {
    const instant deadline = settle(self, quiet_for);
    if (place.sources != 0) {
      for_work = events_.wait(place.sources, deadline);
    } else if (place.wakeup.wait(deadline)) {
      return true;
    }
  }
  std::unique_lock guard(lock_);
  if (std::exchange(place.sources, 0) != 0) events_in_use_ = false;
  if (place.asleep.load(relaxed)) {
    rouse(self);
    return for_work;
  }
  guard.unlock();
  return place.wakeup.wait();  // Another thread has roused it; take the set that is on its way.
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
  return settled_ == bunks_.size() ? std::optional(epoch_) : std::nullopt;
}

void idle_protocol::await_idle(std::optional<std::uint64_t> seen, instant deadline) noexcept {
  for (;;) {
    const auto epoch = idle_epoch();
    if ((epoch && epoch != seen) || !all_settled_.wait(deadline)) return;
  }
}

}  // namespace vms::core
