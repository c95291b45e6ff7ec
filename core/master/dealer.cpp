#include "master/dealer.hpp"

#include <algorithm>
#include <mutex>
#include <optional>
#include <utility>

#include "master/engine.hpp"
#include "master/pick.hpp"
#include "requests/caller.hpp"
#include "requests/operations.hpp"

namespace vms::core {
namespace {

constexpr std::size_t most_units = std::size_t{1} << 31U;
constexpr std::size_t wake_fan_out = 4;
constexpr duration too_short_to_share = 1200ns;
constexpr duration too_short_to_spawn = 8us;
constexpr duration grace = 400ns;        // About what it costs to take part of a block.
constexpr duration first_look = 1200ns;  // In an even loop, all have finished by then.
constexpr duration wait_for_next_loop = 5us;

/// Calls `range.run` on each part of a piece from `first` up to `last`, and `failed(first, rest of
/// the piece)` in the handler of one that throws. That returns whether to go on.
template <class Failed>
void run_pieces(const detail::index_range& range, std::size_t first, std::size_t last,
                Failed failed) noexcept {
  for (std::size_t to_piece_end = range.piece - (first < range.piece ? first : first % range.piece);
       first != last; to_piece_end = range.piece) {
    const std::size_t length = std::min(to_piece_end, last - first);
    try {
      range.run(range.body, first, first + length);
    } catch (...) {
      if (!failed(first, to_piece_end - length)) return;
    }
    first += length;
  }
}

/// In a handler.
bool is_abandonment() noexcept {
  try {
    throw;
  } catch (const detail::range_abandoned&) {
    return true;
  } catch (...) {
    return false;
  }
}

/// In a handler: keeps a lone runner's first error, and returns whether the loop goes on.
bool keep_first(std::exception_ptr& error) noexcept {
  if (!error) error = std::current_exception();
  return !is_abandonment();
}

/// Runs a loop that was too short to share the last time, for as long as it still is. Returns the
/// index at which it stopped.
std::size_t run_alone(const detail::index_range& range, std::exception_ptr& error) noexcept {
  std::size_t done = 0;
  const auto run_to = [&](std::size_t last) {
    run_pieces(range, std::exchange(done, last), last,
               [&](std::size_t /*first*/, std::size_t rest) {
                 const bool goes_on = keep_first(error);
                 done = goes_on ? std::min(last + rest, range.count) : range.count;
                 return goes_on;
               });
  };
  const instant start = steady_now();
  const std::size_t cores = this_master().runtime.masters.size();
  if (cores > 1) {
    run_to(std::min(range.piece, range.count / 16 + 1));
    if (steady_now() - start > 2 * too_short_to_share) return done;
  }
  run_to(range.count);
  this_master().seat->history.note(range, steady_now() - start);
  return done;
}

}  // namespace

dealer::dealer(engine& runtime)
    : runtime_(runtime),
      seats_(runtime.masters.size()),
      positions_(seats_.size()),
      neighbours_(seats_.size()) {
  worker_.of = ending_.of = this;
  ending_.counted.resize(seats_.size());
  worker_.reason = VMS_SUBMITTED;
  for (const auto& each : runtime.masters) {
    each->seat = &seats_.begin()[each->index];
    by_node_.push_back(each.get());
  }
  std::ranges::stable_sort(by_node_, {}, &master::node);
  for (std::size_t position = 0; position < by_node_.size(); ++position) {
    positions_.begin()[by_node_[position]->index] = position;
  }
}

const master& dealer::owner_of(std::size_t unit, std::size_t count) const noexcept {
  const std::size_t scale = count / most_units + 1;
  return *by_node_[std::min(unit / scale * seats_.size() / (count / scale), seats_.size() - 1)];
}

bool dealer::deal(const detail::index_range& range) {
  const bool learns = range.divisible && !runtime_.simulated;
  const duration expected = learns ? this_master().seat->history.work_of(range) : 0ns;
  std::size_t start = 0;
  std::exception_ptr error;
  // Spawned pieces would reach another core only after a steal.
  const bool would_spawn = expected >= too_short_to_share && in_use_.load(relaxed);
  if (expected != 0ns && expected < (would_spawn ? too_short_to_spawn : too_short_to_share)) {
    start = run_alone(range, error);
    plugin::give_way();
  }
  const bool too_fine = !range.divisible && range.count / range.piece >= most_units;
  if (start == range.count) {
    // Nothing is left to share.
  } else if (!too_fine && !in_use_.load(relaxed) &&
             !in_use_.exchange(true, std::memory_order_acquire)) {
    if (error) keep_error(0, error);
    share(range, start, start == 0 ? expected : 0ns);
    error = std::exchange(error_, nullptr);
    in_use_.store(false, std::memory_order_release);
  } else if (start == 0) {
    return false;
  } else {
    this_master().seat->history.note(range, 1ms);
    run_pieces(range, start, range.count,
               [&](std::size_t /*first*/, std::size_t /*rest*/) { return keep_first(error); });
  }
  if (error) std::rethrow_exception(error);
  return true;
}

void dealer::share(const detail::index_range& range, std::size_t start, duration expected) {
  plan next{range, start, range.divisible ? range.count / most_units + 1 : range.piece};
  const std::size_t count = range.count - start;
  next.units =
      static_cast<std::uint32_t>(next.unit_size == 1 ? count : (count - 1) / next.unit_size + 1);
  {
    std::optional<caller> from;
    if (!current_head().direct) from.emplace(step{"deals", range.site}).note_fast();
    next.leader = static_cast<std::uint32_t>(positions_.begin()[this_master().index]);
    open(next, forecast_for(expected, next.units, seats_.size()));
  }
  const effort own = lead(range.site);
  const double whole =
      own.units != 0 ? static_cast<double>(next.units) / static_cast<double>(own.units) : 1;
  // A short wait is the cost of sharing, and not the loop's.
  const duration tail = own.last_wait > 3 * first_look ? own.last_wait : 0ns;
  this_master().seat->history.note(range,
                                   std::chrono::duration_cast<duration>(own.busy * whole) + tail);
}

bool dealer::plan::matches(const plan& other) const noexcept {
  return range.run == other.range.run && range.body == other.range.body &&
         range.count == other.range.count && range.piece == other.range.piece &&
         range.divisible == other.range.divisible && range.site == other.range.site &&
         start == other.start && leader == other.leader;
}

void dealer::open(const plan& next, loop_forecast forecast) noexcept {
  if (!plan_.matches(next)) plan_ = next;
  dealt_ += next.units;
  const std::size_t count = seats_.size();
  std::uint32_t first = 0;
  for (std::size_t position = 0; position < count; ++position) {
    const auto last = static_cast<std::uint32_t>((next.units * (position + 1) + count - 1) / count);
    deal_seat& seat = seats_.begin()[by_node_[position]->index];
    seat.body.store(next.range.body, relaxed);
    seat.forecast.store(forecast, relaxed);
    seat.divisible.store(next.range.divisible, relaxed);
    seat.dealt.fill({std::exchange(first, last), last});
  }
  if (runtime_.observed) runtime_.pilot->invited(current_master(), worker_);
  wake_followers(this_master(), forecast.is_brief);
}

/// Sleepers are woken in a tree. Those below a busy master are reached as spare searchers.
void dealer::wake_followers(const master& self, bool is_brief) noexcept {
  const std::size_t position = positions_.begin()[self.index];
  wake_below(position + (position < plan_.leader ? seats_.size() : 0) - plan_.leader);
  if (!is_brief) runtime_.pilot->wake_spare();
}

/// A master that was dealt nothing sleeps on, so its part in the tree falls to the one above.
void dealer::wake_below(std::size_t parent) noexcept {
  const std::size_t count = seats_.size();
  const std::size_t first = parent * wake_fan_out + 1;
  for (std::size_t rank = first; rank < std::min(first + wake_fan_out, count); ++rank) {
    const std::size_t position = rank + plan_.leader;
    master& follower = *by_node_[position < count ? position : position - count];
    const bool is_dealt = plan_.units >= count || follower.seat->has_units();
    is_dealt ? runtime_.pilot->wake(follower) : wake_below(rank);
  }
}

/// The last chunks are short, and a caller that blocks for them would come back on another core.
dealer::effort dealer::lead(const void* site) {
  driver& pilot = *runtime_.pilot;
  effort own;
  const bool is_brief = this_master().seat->forecast.load(relaxed).is_brief;
  duration look_after = is_brief ? first_look : 0ns;
  for (instant since = pilot.now();; look_after = 0ns) {
    const std::uint64_t units = empty_own_seat(false);
    report(units);
    own.units += units;
    const instant idle_since = pilot.now();
    own.busy += idle_since - since;
    since = idle_since;
    bool is_refilled = false;
    while (!is_refilled && missing() != 0) {
      const bool spins = spins_on(this_master(), since - idle_since);
      if (!spins || since - idle_since >= look_after) {
        is_refilled = refill(this_master());
        look_after = 2 * (since - idle_since) + first_look;
      }
      if (!is_refilled && !spins) await_workers(site);
      since = pilot.now();
    }
    own.last_wait = since - idle_since;
    if (!is_refilled) break;
  }
  if (runtime_.observed) {
    caller from({"sync"});
    from.note_fast();
    from.note_join(&ending_);
  }
  return own;
}

void dealer::help() noexcept {
  master& first_master = this_master();
  std::atomic<std::uint32_t>& workers = first_master.seat->workers;
  ++workers;
  for (bool is_new_loop = true, goes_on = true; goes_on;) {
    const std::uint64_t units = empty_own_seat(is_new_loop);
    report(units);
    const bool is_brief = this_master().seat->forecast.load(relaxed).is_brief;
    bool has_looked = false;
    const instant idle_since = runtime_.pilot->now();
    const duration look_after = is_brief && is_new_loop && units != 0 ? first_look : 0ns;
    for (duration waited{};; waited = runtime_.pilot->now() - idle_since) {
      master& self = this_master();
      is_new_loop = self.seat->has_units();
      if (is_new_loop) break;
      // Only a master between units polls for events, and the simulator's spin for nothing.
      goes_on = !runtime_.simulated && runtime_.event_waits.load(relaxed) == 0 &&
                waited < wait_for_next_loop && spins_on(self, waited);
      if (!has_looked && (!goes_on || waited >= look_after)) {
        has_looked = true;
        if (in_use_.load(relaxed) && refill(self)) goes_on = true;
        if (self.seat->loot.peek().size() != 0) break;
      }
      if (!goes_on) break;
    }
    goes_on = goes_on || is_new_loop;
    plugin::give_way();
  }
  if (workers-- == deal_seat::most_workers && &first_master != &this_master())
    runtime_.pilot->wake(first_master);
}

/// Returns how many units it has to report.
std::uint64_t dealer::empty_own_seat(bool wakes) noexcept {
  deal_seat& first_seat = *this_master().seat;
  // The body lies on the caller's stack, with what it refers to. These misses then overlap.
  for (const int line : {0, 1, -1, 2}) {
    __builtin_prefetch(reinterpret_cast<const void*>(
        reinterpret_cast<std::intptr_t>(first_seat.body.load(relaxed)) + 64 * line));
  }
  __builtin_prefetch(&plan_);
  // Until it holds a unit, it cannot know which loop this is.
  block chunk = first_seat.front().claim([](block /*left*/) { return 1U; });
  if (chunk.size() == 0) return 0;
  const plan& current = plan_;
  const loop_forecast forecast = first_seat.forecast.load(relaxed);
  stride pace = current.range.divisible
                    ? stride(forecast, current.units, seats_.size(), runtime_.simulated)
                    : stride();
  const std::uint32_t next = chunk.last;
  chunk.last +=
      first_seat.front()
          .claim([&](block left) { return left.first == next ? pace.of(left.size() + 1) - 1 : 0; })
          .size();
  if (wakes) {
    std::optional<caller> from;
    if (runtime_.observed) from.emplace(step{"deals"}).note_fast();
    wake_followers(this_master(), forecast.is_brief);
  }

  const bool has_homes = runtime_.machine_for_plugins.nodes > 1;
  std::int16_t& home = this_master().current().hints.home_node;
  const std::int16_t own_home = home;
  std::uint64_t units = 0;
  for (instant since = pace.is_timed() ? runtime_.pilot->now() : never; chunk.size() != 0;) {
    if (has_homes) home = static_cast<std::int16_t>(owner_of(chunk.first, current.units).node);
    if (runtime_.observed) runtime_.pilot->rehomed(this_master());
    units += run(current, chunk);
    if (runtime_.observed) caller({"deals", current.range.site}).note_fast();
    if (pace.is_timed()) {
      const instant now = runtime_.pilot->now();
      pace.ran(chunk.size(), now - std::exchange(since, now));
    }
    plugin::give_way();
    chunk = this_master().seat->front().claim([&](block left) { return pace.of(left.size()); });
  }
  home = own_home;
  if (runtime_.observed) runtime_.pilot->rehomed(this_master());
  return units;
}

/// Returns the units of the chunk, with any that an error has made it skip.
std::uint64_t dealer::run(const plan& current, block chunk) noexcept {
  const detail::index_range& range = current.range;
  const auto index_of = [&](std::uint32_t unit) {
    return unit == current.units ? range.count : current.start + unit * current.unit_size;
  };
  std::uint64_t units = chunk.size();
  run_pieces(range, index_of(chunk.first), index_of(chunk.last),
             [&](std::size_t first, std::size_t rest) {
               if (is_abandonment()) {
                 keep_error(SIZE_MAX, std::current_exception());
                 units += abandon(nullptr);
                 return false;
               }
               keep_error(first + 1, std::current_exception());
               const auto skipped = [&](block left) {
                 return left.first == chunk.last ? static_cast<std::uint32_t>(std::min<std::size_t>(
                                                       rest / current.unit_size, left.size()))
                                                 : 0;
               };
               units += this_master().seat->front().claim(skipped).size();
               return true;
             });
  return units;
}

/// Takes all the units that are left, and returns how many. If any were, the loop fails with
/// `cause`.
std::uint64_t dealer::abandon(const std::exception_ptr& cause) noexcept {
  std::uint64_t units = 0;
  for (deal_seat& each : seats_) {
    units +=
        each.dealt.split(UINT32_MAX).size() + std::uint64_t{each.loot.split(UINT32_MAX).size()};
  }
  if (units != 0 && cause) keep_error(SIZE_MAX, cause);
  return units;
}

bool dealer::needs(const master& self) const noexcept {
  const auto has_units = [](const deal_seat& each) { return each.has_units(); };
  return in_use_.load(relaxed) && self.seat->has_room() && std::ranges::any_of(seats_, has_units);
}

bool dealer::refill(master& self) noexcept {
  // While this VP was away, another worker may have left units here.
  if (self.seat->has_units()) return true;
  const std::vector<int>& near = neighbours_of(self);
  for (std::size_t rank = 1; rank < seats_.size(); ++rank) {
    if (split(self, near.empty() ? seats_[(self.index + rank) % seats_.size()]
                                 : seats_.begin()[near[rank]]))
      return true;
  }
  self.seat->last_split = {};
  return false;
}

bool dealer::split(master& self, deal_seat& victim) noexcept {
  deal_seat& own = *self.seat;
  shared_block& from = victim.front();
  for (block before = from.peek(); before.size() != 0;) {
    // An owner that has not moved since the last theft is away, and one that is about to finish is
    // better left to it.
    if (own.last_split != std::pair<const shared_block*, std::uint32_t>(&from, before.first))
      runtime_.pilot->linger(grace);
    if (own.has_units()) return true;  // The next loop has begun.
    const block after = from.peek();
    const bool is_ending = after.last == before.last && after.size() <= before.size() / 2;
    before = after;
    if (is_ending) continue;
    const loop_forecast forecast = victim.forecast.load(relaxed);
    const block taken = from.split(forecast.least);
    if (taken.size() == 0) break;
    own.last_split = {&from, after.first};
    own.loot.fill(taken);
    if (runtime_.observed)
      runtime_.pilot->split(self, *runtime_.masters.begin()[&victim - seats_.data()]);
    if (!forecast.is_brief) runtime_.pilot->wake_spare();
    bump(self.steals);
    return true;
  }
  return false;
}

/// Sorted on first use, which would otherwise slow the start of every runtime. Empty if there is no
/// memory for it.
const std::vector<int>& dealer::neighbours_of(const master& self) noexcept {
  std::vector<int>& near = neighbours_.begin()[self.index];
  try {
    if (near.empty()) {
      near = plugin::nearest_first(plugin::machine(runtime_.machine_for_plugins), self.index);
    }
  } catch (const std::bad_alloc&) {
    near.clear();
  }
  return near;
}

void dealer::keep_error(std::size_t index, const std::exception_ptr& error) noexcept {
  std::exception_ptr dropped;  // Its destructor is the user's, so it runs outside the lock.
  const std::lock_guard guard(error_lock_);
  if (error_ && error_index_ <= index) return;
  dropped = std::exchange(error_, error);
  error_index_ = index;
}

void dealer::report(std::uint64_t units) noexcept {
  static constexpr auto tell_caller =
      core_operation<&handle_report>("spawn.finish", wait_class::peer);
  if (units == 0) return;
  master& self = this_master();
  if (runtime_.observed) runtime_.pilot->handling(self.current(), ending_);
  // Pairs with handle_wait, which sets the flag and then reads the counts.
  self.seat->done += units;
  if (!caller_waits_) return;
  report_request request;
  request.seat = static_cast<std::size_t>(self.index);
  call(tell_caller, request, ending_, nullptr);
}

std::uint64_t dealer::missing() const noexcept {
  std::uint64_t units = dealt_;
  for (const deal_seat& each : seats_) units -= each.done.load(std::memory_order_acquire);
  return units;
}

void dealer::await_workers(const void* site) {
  static constexpr auto wait = core_operation<&handle_wait>("sync", wait_class::children);
  vms_request request;
  call(wait, request, ending_, site);
}

void dealer::handle_wait(void* /*instance*/, vms_request* request) {
  auto& end = static_cast<ending&>(*request->object);
  dealer& self = *end.of;
  self.caller_waits_ = true;
  end.missing = self.dealt_;
  for (std::size_t seat = 0; seat < self.seats_.size(); ++seat)
    end.missing -= end.counted[seat] = self.seats_[seat].done;
  if (end.missing != 0) return vms_block(request, &end.caller, nullptr);
  self.caller_waits_ = false;
}

// It may come late, when another loop's caller waits, and is then as true for that one.
void dealer::handle_report(void* /*instance*/, vms_request* request) {
  auto& end = static_cast<ending&>(*request->object);
  if (end.caller.first == nullptr) return;
  const std::size_t seat = static_cast<report_request*>(request)->seat;
  const std::uint64_t done = end.of->seats_[seat].done;
  end.missing -= done - std::exchange(end.counted[seat], done);
  if (end.missing != 0) return;
  end.of->caller_waits_ = false;
  vms_wake(request, end.caller.first);
}

vms_unit* accept_invitation(master& self) noexcept {
  return is_invited(self) ? &self.runtime.deals->worker() : nullptr;
}

}  // namespace vms::core
