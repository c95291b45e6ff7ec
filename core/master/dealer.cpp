#include "master/dealer.hpp"

#include <algorithm>
#include <mutex>
#include <optional>
#include <utility>

#include "master/engine.hpp"
#include "master/offers.hpp"
#include "requests/caller.hpp"
#include "requests/operations.hpp"

namespace vms::core {
namespace {

constexpr std::size_t most_units = std::size_t{1} << 31U;
constexpr std::uint64_t one_round = std::uint64_t{1} << 32U;
constexpr std::size_t workers_for_a_core = 8;  // When they block, in a divisible range.
constexpr std::size_t wake_fan_out = 4;
constexpr duration grace = 400ns;  // About what it costs to take part of a block.
constexpr duration longest_wait_for_workers = 50us;

std::uint32_t round_of(std::uint64_t attendance) noexcept {
  return static_cast<std::uint32_t>(attendance / one_round);
}

/// How many units a worker claims at once. A claim costs some nanoseconds, and what is claimed can
/// no longer be shared.
class stride {
 public:
  stride(engine& runtime, std::uint32_t block_size, bool adapts) noexcept
      : pilot_(adapts ? runtime.pilot.get() : nullptr),
        usual_(adapts ? block_size / 32 + 1 : 1),
        size_(std::min(usual_, first_chunk)),
        // Each chunk costs the simulator many page faults.
        shortest_(runtime.simulated ? 100us : 1us),
        longest_(runtime.simulated ? 400us : 16us),
        since_(adapts ? pilot_->now() : instant{}) {}

  [[nodiscard]] std::uint32_t of(block left) const noexcept {
    return std::min({left.size(), size_, std::max(left.size() / 2, usual_)});
  }

  void ran(std::uint32_t units) noexcept {
    if (pilot_ == nullptr) return;
    const instant now = pilot_->now();
    const duration took = std::max<duration>(now - std::exchange(since_, now), 1ns);
    const auto units_in = [&](duration time) {
      return static_cast<std::uint32_t>(
          std::clamp<std::int64_t>(time * units / took, 1, INT32_MAX));
    };
    size_ = std::clamp(usual_, units_in(shortest_), units_in(longest_));
  }

 private:
  static constexpr std::uint32_t first_chunk = 32;  // Nothing is known yet of what a unit takes.

  driver* pilot_;
  std::uint32_t usual_;
  std::uint32_t size_;
  duration shortest_;
  duration longest_;
  instant since_;
};

/// Takes `how_many(left)` units from the front, or none if the seat is empty.
template <class HowMany>
block claim(deal_seat& from, HowMany how_many) noexcept {
  for (block left = from.left.load(relaxed); left.size() != 0;) {
    const std::uint32_t end = left.first + how_many(left);
    if (from.left.compare_exchange_weak(left, {end, left.last}, relaxed)) return {left.first, end};
  }
  return {};
}

block take_back_half(deal_seat& from) noexcept {
  for (block left = from.left.load(relaxed); left.size() != 0;) {
    const std::uint32_t middle = left.first + left.size() / 2;
    if (from.left.compare_exchange_weak(left, {left.first, middle}, relaxed)) {
      return {middle, left.last};
    }
  }
  return {};
}

}  // namespace

dealer::dealer(engine& runtime)
    : runtime_(runtime),
      seats_(runtime.masters.size()),
      positions_(seats_.size()),
      neighbours_(seats_.size()) {
  worker_.of = ending_.of = this;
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
  static constexpr auto await_workers = core_operation<&handle_wait>("sync", wait_class::children);
  const bool too_fine = !range.divisible && range.count / range.piece >= most_units;
  if (too_fine || in_use_.load(relaxed) || in_use_.exchange(true, std::memory_order_acquire)) {
    return false;
  }
  const bool works = has_stack_at(current_head(), __builtin_frame_address(0));
  {
    std::optional<caller> from;
    if (!current_head().direct) from.emplace(step{"deals", range.site});
    if (from) from->note_fast();
    open(range, works ? current_master() : nullptr);
  }
  if (works) work();
  if (!works || !closes_soon(this_master())) {
    vms_request request;
    call(await_workers, request, ending_, range.site);
  }
  const std::exception_ptr error = std::exchange(error_, nullptr);
  in_use_.store(false, std::memory_order_release);
  if (error) std::rethrow_exception(error);
  return true;
}

void dealer::open(const detail::index_range& range, const master* caller) noexcept {
  const std::size_t unit_size = range.divisible ? range.count / most_units + 1 : range.piece;
  if (unit_size_ != unit_size) unit_size_ = unit_size;
  const std::size_t units = (range.count - 1) / unit_size + 1;
  const std::uint32_t round = std::max(round_of(attendance_.load(relaxed)) + 1, 1U);
  range_ = range;
  units_ = static_cast<std::uint32_t>(units);
  leader_ = static_cast<std::uint16_t>(caller != nullptr ? positions_.begin()[caller->index] : 0);
  divisible_.store(range.divisible, relaxed);
  unattended_.store(caller == nullptr, relaxed);

  // Every block is in place before a worker can find the others empty and leave.
  const auto start_of = [&](std::size_t position) {
    return static_cast<std::uint32_t>((units * position + seats_.size() - 1) / seats_.size());
  };
  for (std::size_t position = 0; position < seats_.size(); ++position) {
    by_node_[position]->seat->left.store({start_of(position), start_of(position + 1)}, relaxed);
  }
  attendance_.store(round * one_round + (caller != nullptr ? 1 : 2), std::memory_order_release);
  for (deal_seat& each : seats_) each.invitation.store(round, std::memory_order_release);

  if (runtime_.observed) runtime_.pilot->invited(current_master(), worker_);
  if (caller != nullptr) return wake_followers(positions_.begin()[caller->index]);
  runtime_.pilot->wake(*by_node_[0]);
  runtime_.pilot->wake_for(*by_node_[0]->order[0]);  // In case that one is busy.
}

/// Sleepers are woken in a tree. Those below a busy master are reached by the chain of searchers.
void dealer::wake_followers(std::size_t position) noexcept {
  const std::size_t count = seats_.size();
  const std::size_t first = (position + count - leader_) % count * wake_fan_out + 1;
  for (std::size_t rank = first; rank < std::min(first + wake_fan_out, count); ++rank) {
    master& follower = *by_node_[(rank + leader_) % count];
    if (follower.seat->left.load(relaxed).size() != 0) runtime_.pilot->wake(follower);
  }
  if (runtime_.help_idle->load(relaxed)) runtime_.pilot->wake_for(*by_node_[position]->order[0]);
}

vms_unit* dealer::admit(master& self) noexcept {
  std::uint32_t round = self.seat->invitation.load(std::memory_order_acquire);
  std::uint64_t seen = round * one_round + 1;
  while (!attendance_.compare_exchange_weak(seen, seen + 1, std::memory_order_acquire, relaxed)) {
    const std::uint64_t workers = seen % one_round;
    const bool is_full = divisible_.load(relaxed) && workers >= workers_for_a_core * seats_.size();
    if (round_of(seen) != round || workers == 0 || is_full) {
      self.seat->invitation.compare_exchange_strong(round, 0, relaxed);
      return nullptr;
    }
  }
  return &worker_;
}

void dealer::help(const std::exception_ptr& starvation) noexcept {
  static constexpr auto wake_caller =
      core_operation<&handle_last_leaver>("spawn.finish", wait_class::peer);
  if (starvation) {
    abandon(starvation);
  } else {
    std::optional<caller> from;
    if (runtime_.observed) from.emplace(step{"deals"}).note_fast();
    wake_followers(positions_.begin()[this_master().index]);
    from.reset();
    work();
  }
  if (runtime_.observed) runtime_.pilot->handling(this_master().current(), ending_);
  const std::uint64_t leaving = unattended_.load(relaxed) && unattended_.exchange(false) ? 2 : 1;
  if (attendance_.fetch_sub(leaving, std::memory_order_acq_rel) % one_round == leaving) {
    vms_request request;
    call(wake_caller, request, ending_, nullptr);
  }
}

void dealer::abandon(const std::exception_ptr& cause) noexcept {
  keep_error(SIZE_MAX, cause);
  for (deal_seat& each : seats_) claim(each, [](block left) { return left.size(); });
}

void dealer::work() noexcept {
  // Workers that come and go would otherwise take the line that these are on from this one.
  const detail::index_range range = range_;
  const std::size_t unit_size = unit_size_;
  const std::uint32_t units = units_;
  const bool has_homes = runtime_.machine_for_plugins.nodes > 1;
  std::int16_t& home = this_master().current().hints.home_node;
  const std::int16_t own_home = home;

  stride pace(runtime_, static_cast<std::uint32_t>(units / seats_.size()), range.divisible);
  for (;;) {
    const block chunk = claim(*this_master().seat, [&](block left) { return pace.of(left); });
    if (chunk.size() == 0) {
      if (!refill(this_master())) break;
      continue;
    }
    if (has_homes) home = static_cast<std::int16_t>(owner_of(chunk.first, units).node);
    if (runtime_.observed) runtime_.pilot->rehomed(this_master());
    const std::size_t first = chunk.first * unit_size;
    run(range, first, chunk.last == units ? range.count : chunk.last * unit_size);
    if (runtime_.observed) caller({"deals", range.site}).note_fast();
    pace.ran(chunk.size());
    plugin::give_way();
  }
  this_master().seat->invitation.store(0, relaxed);
  home = own_home;
  if (runtime_.observed) runtime_.pilot->rehomed(this_master());
}

void dealer::run(const detail::index_range& range, std::size_t first, std::size_t last) noexcept {
  while (first != last) {
    const std::size_t to_piece_end = range.piece - first % range.piece;
    const std::size_t end = first + std::min(to_piece_end, last - first);
    try {
      range.run(range.body, first, end);
    } catch (const detail::range_abandoned&) {
      return abandon(std::current_exception());
    } catch (...) {
      keep_error(first, std::current_exception());
      const std::size_t next = end / unit_size_;
      const std::size_t skipped = (to_piece_end - (end - first)) / unit_size_;
      claim(*this_master().seat, [&](block left) {
        return static_cast<std::uint32_t>(
            left.first == next ? std::min<std::size_t>(skipped, left.size()) : 0);
      });
    }
    first = end;
  }
}

bool dealer::refill(master& self) noexcept {
  const std::vector<int>& near = neighbours_of(self);
  for (std::size_t rank = 1; rank < seats_.size(); ++rank) {
    deal_seat& victim =
        near.empty() ? seats_[(self.index + rank) % seats_.size()] : seats_.begin()[near[rank]];
    for (block before = victim.left.load(relaxed); before.size() != 0;) {
      // An owner that has not moved since the last theft is away, and one that is about to finish
      // is better left to it.
      if (self.last_split != std::pair(&victim, before.first)) runtime_.pilot->linger(grace);
      const block after = victim.left.load(relaxed);
      const bool is_ending = after.last == before.last && after.size() <= before.size() / 2;
      before = after;
      if (is_ending) continue;
      const block taken = take_back_half(victim);
      if (taken.size() == 0) break;
      self.last_split = {&victim, after.first};
      self.seat->left.store(taken, relaxed);
      self.seat->invitation.store(round_of(attendance_.load(relaxed)), relaxed);
      if (runtime_.observed)
        runtime_.pilot->split(self, *runtime_.masters.begin()[&victim - seats_.data()]);
      bump(self.steals);
      return true;
    }
  }
  self.last_split = {};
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

/// The last chunks are short, and a caller that blocks for them would come back on another core.
bool dealer::closes_soon(master& self) noexcept {
  const std::uint64_t alone = round_of(attendance_.load(relaxed)) * one_round + 1;
  const auto closes = [&] {
    std::uint64_t seen = attendance_.load(relaxed);
    return seen == alone &&
           attendance_.compare_exchange_strong(seen, alone - 1, std::memory_order_acquire);
  };
  for (duration waited{}; !closes(); waited += 50ns) {
    const bool has_other_work = self.next.load(relaxed) != nullptr ||
                                self.order[0]->size->load(relaxed) != 0 || has_offers(self);
    if (waited > longest_wait_for_workers || has_other_work) return false;
    const duration pause = runtime_.simulated ? waited / 4 + 100ns : 0ns;
    runtime_.pilot->linger(pause);
    waited += pause;
  }
  if (runtime_.observed) {
    caller from({"sync"});
    from.note_fast();
    from.note_join(&ending_);
  }
  return true;
}

void dealer::handle_wait(void* /*instance*/, vms_request* request) {
  auto& end = static_cast<ending&>(*request->object);
  if (end.of->attendance_.fetch_sub(1, std::memory_order_acq_rel) % one_round != 1) {
    vms_block(request, &end.caller, nullptr);
  }
}

// The caller left under this lock, so it is in the queue by now.
void dealer::handle_last_leaver(void* /*instance*/, vms_request* request) {
  vms_wake(request, static_cast<ending&>(*request->object).caller.first);
}

vms_unit* accept_invitation(master& self) noexcept {
  return is_invited(self) ? self.runtime.deals->admit(self) : nullptr;
}

}  // namespace vms::core
