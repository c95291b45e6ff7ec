#include "simulate/page_watch.hpp"

#include <sys/mman.h>
#include <sys/syscall.h>

#include <algorithm>
#include <utility>

#include "simulate/address_space.hpp"
#include "simulate/call_effects.hpp"

namespace vms::core {
namespace {

constexpr int read_write = PROT_READ | PROT_WRITE;
constexpr duration least_time_for_a_block = 600ns;  // No core gets through one faster.
constexpr duration longest_handling = 50us;         // A longer one was preempted.
constexpr std::uintptr_t end_of_a_block = 256;
constexpr std::size_t streams_of_a_loop = 8;
constexpr std::uint32_t recent_stretches = 4;
constexpr unsigned least_heat = 3;
constexpr unsigned most_heat = 11;
constexpr std::uint64_t least_linger = 64;

page_watch* the_watch = nullptr;

block_range blocks_around(address_range bytes) noexcept {
  const auto bounded = [](std::uintptr_t at) { return std::min(at, block_table::highest_address); };
  if (bytes.first >= bytes.last) return {};
  return {static_cast<block_id>(bounded(bytes.first) / block_bytes),
          static_cast<block_id>((bounded(bytes.last) + block_bytes - 1) / block_bytes)};
}

}  // namespace

/// The host and the masters' thread overlap as they hand over. Signals must be blocked.
class page_watch::guard {
 public:
  explicit guard(page_watch& watch) noexcept : held_(watch.is_locked_) {
    while (held_.exchange(true, std::memory_order_acquire)) untrapped_call({SYS_sched_yield});
  }
  guard(const guard&) = delete;
  guard& operator=(const guard&) = delete;
  ~guard() { held_.store(false, std::memory_order_release); }

 private:
  std::atomic<bool>& held_;
};

page_watch* page_watch::start() noexcept {
  if (the_watch == nullptr) {
    void* const pages = mmap(nullptr, sizeof(page_watch), read_write,
                             MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (pages == MAP_FAILED) return nullptr;
    the_watch = static_cast<page_watch*>(pages);
  }
  if (!install_traps({&on_fault, &on_call})) return nullptr;
  the_watch->is_stopped_ = false;
  return the_watch;
}

void page_watch::stop() noexcept {
  is_stopped_ = true;
  suspend();
}

void page_watch::finish() noexcept {
  stop();
  remove_traps();
}

void page_watch::suspend() noexcept {
  const signal_block quiet;
  const guard held(*this);
  open_all();
}

bool page_watch::is_outgrown() const noexcept {
  return growth_ >= std::max<std::size_t>(16, watched_blocks_ / 64) * block_bytes;
}

void page_watch::resume(std::vector<address_range> spared, int node) {
  suspend();
  trap_cost_.follow(0);
  spared.push_back(address_range::of(*this));
  spared.push_back(address_range::of(the_watch));
  regions_.clear();
  watched_blocks_ = 0;
  // Reading the list of mappings leaves free memory at the heap's top, which the next `free` may
  // give back. Closing a block that is no longer mapped fails, and so only those that are count.
  for (const block_range& range : data_blocks(std::move(spared))) adopt(range, node);

  const signal_block quiet;
  const guard held(*this);
  if (is_stopped_) return;
  growth_ = 0;
  is_active_ = true;
  trap_calls(true);
  for (const block_range& range : regions_) {
    if (!protect(range, PROT_NONE)) {
      protect(range, read_write);
      continue;
    }
    for (block_id block = range.first; block != range.last; ++block) {
      blocks_[block].access = block_access::closed;
    }
    watched_blocks_ += range.last - range.first;
  }
}

void page_watch::adopt(block_range range, int node) {
  for (block_id block = range.first; block != range.last; ++block) {
    if (regions_.is_full() || !blocks_.make_room_for(block)) return;
  }
  const std::vector<bool> resident = resident_blocks(range);
  for (block_id block = range.first; block != range.last; ++block) {
    block_record& record = blocks_[block];
    if (!resident[block - range.first]) {
      record.toucher = 0;
      record.census = 0;
    } else if (record.toucher == 0) {
      record.toucher = static_cast<std::uint16_t>(node + 1);
    }
  }
  // The parts of a mapping that is split before its first write can never be merged again.
  constexpr int populate_write = 23;
  madvise(reinterpret_cast<void*>(address_of(range.first)), 1, populate_write);
  regions_.push_back(range);
}

bool page_watch::protect(block_range range, int protection) noexcept {
  return untrapped_call({SYS_mprotect,
                         {address_of(range.first), address_of(range.last - range.first),
                          static_cast<std::uintptr_t>(protection)}}) == 0;
}

bool page_watch::is_open(block_id block) noexcept {
  const block_record* const record = blocks_.find(block);
  return record != nullptr && record->access > block_access::closed;
}

void page_watch::open_for_good(block_range range) noexcept {
  for (block_id block = range.first; block < range.last; ++block) {
    const block_id first = block;
    for (; block < range.last && blocks_[block].access != block_access::unwatched; ++block) {
      blocks_[block].access = block_access::unwatched;
    }
    if (block != first) protect({first, block}, read_write);
  }
}

void page_watch::open_all() noexcept {
  if (!is_active_) return;
  for (const block_range& range : regions_) open_for_good(range);
  open_.clear();
  lingering_.clear();
  trap_calls(false);
  suspended_at_ = steady_now();
  is_active_ = false;
  has_news_ = true;
}

void page_watch::forget(address_range bytes) noexcept {
  const block_range gone = blocks_around(bytes);
  for (const block_range& range : regions_) {
    const block_range part{std::max(range.first, gone.first), std::min(range.last, gone.last)};
    open_for_good(part);
    for (block_id block = part.first; block < part.last; ++block) {
      blocks_[block].toucher = 0;
      blocks_[block].census = 0;
      ++blocks_[block].version;
    }
  }
}

void page_watch::open(block_id block, bool writes, bool at_an_end) noexcept {
  block_record& record = blocks_[block];
  const block_access wanted = writes ? block_access::writable : block_access::readable;
  if (record.access == block_access::unwatched || record.access >= wanted) return;
  if (open_.size() + lingering_.size() == most_open ||
      !protect({block, block + 1}, writes ? read_write : PROT_READ)) {
    is_swamped_ = true;
    return open_all();
  }
  if (writes && record.toucher == 0) record.toucher = static_cast<std::uint16_t>(node_ + 1);
  const bool was_closed = std::exchange(record.access, wanted) == block_access::closed;
  record.is_written = writes;
  if (!was_closed) return;
  open_.push_back(block);
  record.is_stray = !is_in_stretch_;
  record.is_swept = at_an_end;
  if (record.is_stray || touches_.is_full()) return;
  touches_.push_back({block, record.seen_in == stretch_, false, false, at_an_end});
  const bool is_same_node = std::exchange(record.seen_by, node_) == node_;
  ++touch_count_;
  const bool is_cached = touch_count_ - std::exchange(record.seen_at, touch_count_) < reach_.shared;
  const std::uint32_t stretches_since = stretch_ - std::exchange(record.seen_in, stretch_);
  record.is_recent =
      stretches_since != 0 && (stretches_since <= recent_stretches || (is_same_node && is_cached));
  window_swept_ += at_an_end && (is_open(block - 1) || is_open(block + 1)) ? 1 : 0;
  if (window_size_++ == 0) {
    window_start_ = steady_now();
    window_overhead_ = overhead_;
  }
}

void page_watch::open(address_range bytes, bool writes) noexcept {
  const block_range wanted = blocks_around(bytes);
  for (const block_range& range : regions_) {
    const block_id last = std::min(range.last, wanted.last);
    for (block_id block = std::max(range.first, wanted.first); block < last; ++block) {
      open(block, writes, address_of(block + 1) <= bytes.last);
    }
  }
}

void page_watch::close(std::span<block_id> which) noexcept {
  std::ranges::sort(which);
  for (auto next = which.begin(); next != which.end();) {
    const block_id first = *next;
    block_id last = first;
    for (; next != which.end() && *next == last && is_open(last); ++next) {
      blocks_[last++].access = block_access::closed;
    }
    if (last == first) {
      ++next;
    } else if (!protect({first, last}, PROT_NONE)) {
      is_swamped_ = true;
      return open_all();
    }
  }
}

/// Without this a second sweep would go unseen. With it, scattered accesses would each fault.
void page_watch::close_behind_stream() noexcept {
  if (!is_in_stretch_ || !may_stream_ || window_size_ < reach_.own ||
      open_.size() <= streams_of_a_loop)
    return;
  may_stream_ = 4 * (window_swept_ + streams_of_a_loop / 2) >= 3 * window_size_;
  // A stride of a page enters each block at an end too, but is over in no time.
  const duration worked = steady_now() - window_start_ - (overhead_ - window_overhead_);
  may_stream_ = may_stream_ && worked >= least_time_for_a_block * window_size_;
  window_size_ = window_swept_ = 0;
  if (!may_stream_) return;
  block_id* const kept = open_.end() - streams_of_a_loop;
  close({open_.begin(), kept});
  if (is_active_) open_.end_at(std::copy(kept, open_.end(), open_.begin()));
}

void page_watch::charge(duration time) noexcept {
  has_news_ = true;
  if (!is_in_stretch_ || pthread_self() != runner_) return;
  overhead_ += time + trap_cost_.get();
  ++traps_;
}

bool page_watch::on_fault(std::uintptr_t address, bool writes) noexcept {
  page_watch& self = *the_watch;
  const instant start = steady_now();
  if (self.trap_cost_.handle(address, start)) return true;
  const guard held(self);
  const auto block = static_cast<block_id>(address / block_bytes);
  const block_record* const record =
      address < block_table::highest_address ? self.blocks_.find(block) : nullptr;
  if (record == nullptr || record->access == block_access::unwatched) {
    self.open_all();
    // The other thread may have opened it since, so only the same fault twice is the program's.
    return record != nullptr && std::exchange(self.last_unexplained_, address) != address;
  }
  self.last_unexplained_ = 0;
  self.close_behind_stream();
  self.open(block, writes, (address + end_of_a_block) % block_bytes < 2 * end_of_a_block);
  self.charge(std::min(steady_now() - start, longest_handling));
  return true;
}

std::optional<long> page_watch::on_call(const system_call& call) noexcept {
  // The handlers read this clock, which on some machines takes a call.
  if (call.number == SYS_clock_gettime && call.arguments[0] == CLOCK_MONOTONIC) {
    *reinterpret_cast<volatile char*>(call.arguments[1]) = 0;
    return untrapped_call(call);
  }
  page_watch& self = *the_watch;
  const instant start = steady_now();
  const call_effects effects = effects_of(call);
  {
    const signal_block quiet;
    const guard held(self);
    if (effects.touches != call_effects::reach::known) {
      if (effects.touches == call_effects::reach::lasting) self.is_stopped_ = true;
      self.open_all();
      self.charge(steady_now() - start);
      return std::nullopt;
    }
    constexpr std::uintptr_t longest_path = 4096;
    self.open(effects.buffer, effects.fills_buffer);
    for (const std::uintptr_t argument : call.arguments) {
      if (effects.has_pointers && argument != effects.buffer.first) {
        self.open({argument, argument + longest_path}, true);
      }
    }
    self.forget(effects.remapped);
    self.growth_ += effects.growth;
    self.charge(steady_now() - start);
  }
  return untrapped_call(call);
}

void page_watch::begin(int node, cache_reach reach) noexcept {
  // No lock: between stretches the handlers change none of these.
  node_ = static_cast<std::uint16_t>(node);
  reach_ = reach;
  runner_ = pthread_self();
  ++stretch_;
  overhead_ = {};
  traps_ = 0;
  suspended_at_ = {};
  may_stream_ = true;
  window_size_ = window_swept_ = 0;
  touches_.clear();
  is_in_stretch_.store(true, std::memory_order_release);
}

watched_stretch page_watch::end(duration measured) noexcept {
  is_in_stretch_.store(false, std::memory_order_release);
  if (!has_news_ && ticks_ < next_sweep_) [[likely]] {
    ticks_ += 1 + measured / 1us;
    return {measured, is_active_ ? 0ns : measured, {}, lingering_.size() * block_bytes};
  }
  if (is_active_) {
    // The cost is known at the stretch's start, and now at its end.
    const duration before = trap_cost_.get();
    trap_cost_.follow(traps_);
    overhead_ += (trap_cost_.get() - before) * static_cast<std::int64_t>(traps_) / 2;
  }
  const signal_block quiet;
  const guard held(*this);
  has_news_ = false;
  const duration time = std::max(measured - overhead_, 0ns);
  const watched_stretch seen{time, is_active_ ? 0ns : std::min(time, steady_now() - suspended_at_),
                             touches_, lingering_.size() * block_bytes};
  describe_touches();
  ticks_ += 1 + time / 1us;
  close_or_let_linger(time < trap_cost_.get() * touches_.size() / 2);
  if (ticks_ >= next_sweep_) close_lingering();
  return seen;
}

void page_watch::describe_touches() noexcept {
  const auto was_touched = [this](block_id block) {
    const block_record* const record = blocks_.find(block);
    return record != nullptr && record->seen_in == stretch_;
  };
  for (page_touch& each : touches_) {
    const bool below = was_touched(each.block - 1);
    const bool above = was_touched(each.block + 1);
    each.has_neighbour = below || above;
    each.is_rewrite = below && above && blocks_[each.block].is_written;
  }
}

/// A block that stays in the cache, or of which stretches use a word or two, stays open for longer
/// and longer.
void page_watch::close_or_let_linger(bool is_sparse) noexcept {
  closing_.clear();
  for (const block_id block : open_) {
    block_record& record = blocks_[block];
    const bool is_hot = (is_sparse && !record.is_swept) || record.is_stray || record.is_recent;
    record.heat = static_cast<std::uint8_t>(is_hot ? std::min(record.heat + 1U, most_heat)
                                            : record.is_swept ? 0
                                                              : record.heat / 2);
    if (record.heat < least_heat) {
      closing_.push_back(block);
    } else {
      lingering_.push_back({block, ticks_ + (least_linger << (record.heat - least_heat))});
    }
  }
  open_.clear();
  close(closing_);
}

void page_watch::close_lingering() noexcept {
  next_sweep_ = ticks_ + std::max<std::uint64_t>(least_linger, lingering_.size());
  closing_.clear();
  lingering_.end_at(std::remove_if(lingering_.begin(), lingering_.end(), [this](lingerer each) {
    if (each.until <= ticks_) closing_.push_back(each.block);
    return each.until <= ticks_;
  }));
  close(closing_);
}

}  // namespace vms::core
