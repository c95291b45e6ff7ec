// Learns which blocks a stretch of code touches, by taking away their access and catching the
// faults. The program must not notice, so its system calls are caught too: blocks are opened for a
// call whose reach is known, and any other *suspends* the watch, which opens them all.
#pragma once

#include <pthread.h>

#include <atomic>
#include <span>
#include <vector>

#include "base/time.hpp"
#include "simulate/blocks.hpp"
#include "simulate/trap_cost.hpp"
#include "simulate/traps.hpp"

namespace vms::core {

struct page_touch {
  block_id block;
  bool is_again : 1;    // The stretch has come back to it, after more than a cache holds.
  bool is_rewrite : 1;  // It was written, and the blocks on both sides were touched.
  bool has_neighbour : 1;
  bool is_swept : 1;  // It was entered at one end, as a sweep enters it.
};

struct watched_stretch {
  duration time;                        // Without what the watch cost.
  duration blind;                       // The part for which it was suspended.
  std::span<const page_touch> touches;  // In order. Valid until the next stretch begins.
  std::size_t lingering_bytes;          // Touches of these were not seen.
};

/// How many blocks a core's caches hold.
struct cache_reach {
  std::size_t own;     // While all that share them are busy.
  std::size_t shared;  // For certain, between them.
};

/// One for the process, since who first touched a page outlives runtimes.
class page_watch {
 public:
  /// Installs the traps. Returns null if that cannot be done. It starts out suspended.
  static page_watch* start() noexcept;
  /// From any thread: suspends it until the next start.
  void stop() noexcept;
  /// Once no other thread that enlisted is left.
  void finish() noexcept;

  [[nodiscard]] bool is_suspended() const noexcept { return !is_active_; }
  [[nodiscard]] bool is_stopped() const noexcept { return is_stopped_; }
  /// True once, after it has given up because too many scattered blocks were open.
  bool take_swamped() noexcept { return is_swamped_.exchange(false); }
  /// Whether enough memory has been mapped since `resume` to look for it.
  [[nodiscard]] bool is_outgrown() const noexcept;
  void suspend() noexcept;
  /// Watches all data but `spared`. What has come into memory unseen was first touched by `node`.
  /// Every thread that can run must have enlisted.
  void resume(std::vector<address_range> spared, int node);

  /// A stretch that streams through more than its own reach has them closed behind it.
  void begin(int node, cache_reach reach) noexcept;
  watched_stretch end(duration measured) noexcept;

  block_table& blocks() noexcept { return blocks_; }
  [[nodiscard]] duration fault_cost() const noexcept { return trap_cost_.get(); }

 private:
  class guard;
  struct lingerer {
    block_id block;
    std::uint64_t until;
  };
  // Each may split a mapping in three, and a process has 65,530 by default.
  static constexpr std::size_t most_open = 24'000;

  static bool on_fault(std::uintptr_t address, bool writes) noexcept;
  static std::optional<long> on_call(const system_call& call) noexcept;

  // These need the lock.
  void open(block_id block, bool writes, bool at_an_end) noexcept;
  void open(address_range bytes, bool writes) noexcept;
  void forget(address_range bytes) noexcept;
  void open_all() noexcept;
  void open_for_good(block_range range) noexcept;
  void close(std::span<block_id> which) noexcept;
  void close_behind_stream() noexcept;
  void close_or_let_linger(bool is_sparse) noexcept;
  void close_lingering() noexcept;
  void charge(duration time) noexcept;
  static bool protect(block_range range, int protection) noexcept;
  [[nodiscard]] bool is_open(block_id block) noexcept;

  void adopt(block_range range, int node);
  void describe_touches() noexcept;

  // No member has an initialiser: this lives in zeroed pages, most of which are never touched.
  std::atomic<bool> is_locked_;
  std::atomic<bool> is_active_;
  std::atomic<bool> is_stopped_;
  std::atomic<bool> is_swamped_;
  std::atomic<bool> is_in_stretch_;
  std::atomic<bool> has_news_;  // A handler has run since the last stretch ended.
  std::atomic<std::size_t> growth_;
  std::size_t watched_blocks_;

  std::uintptr_t last_unexplained_;

  pthread_t runner_;
  std::uint16_t node_;
  cache_reach reach_;
  std::uint32_t touch_count_;
  std::uint32_t stretch_;
  std::uint64_t ticks_;  // One for each stretch, and one for each microsecond of work.
  std::uint64_t next_sweep_;
  duration overhead_;
  std::size_t traps_;
  instant suspended_at_;
  // The blocks that have been opened since a stream's were last closed behind it.
  bool may_stream_;
  instant window_start_;
  duration window_overhead_;
  std::size_t window_size_;
  std::size_t window_swept_;

  trap_cost trap_cost_;
  fixed_list<block_range, 4096> regions_;
  fixed_list<block_id, most_open> open_;  // Oldest first.
  fixed_list<lingerer, most_open> lingering_;
  fixed_list<block_id, most_open> closing_;
  fixed_list<page_touch, (1U << 22U)> touches_;
  block_table blocks_;
};

}  // namespace vms::core
