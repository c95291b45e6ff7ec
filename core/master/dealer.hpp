// Shares one range of indices at a time among the masters.
//
// Each master has a seat, which holds its block. A master with nothing else to run starts a worker
// while its seat has units, and so starts another if that one blocks. A worker runs chunks from the
// seat of whichever master it is on, reports how many units that was, and then takes the back half
// of the nearest seat that has any left.
//
// The loop is over when all its units have been reported. So a worker that holds unreported units
// may read the range, and one that holds none belongs to no loop: it waits a moment for the next.
#pragma once

#include <atomic>
#include <cstdint>
#include <exception>
#include <vector>

#include <vms/detail/deal.hpp>
#include <vms/plugin/task.hpp>

#include "base/spinlock.hpp"
#include "master/seats.hpp"

namespace vms::core {

class dealer {
 public:
  explicit dealer(engine& runtime);

  /// On a master, with a task's stack. Returns false if another range is being dealt. Otherwise as
  /// detail::deal.
  bool deal(const detail::index_range& range);

  /// The master whose block holds this one of `count` units.
  [[nodiscard]] const master& owner_of(std::size_t unit, std::size_t count) const noexcept;

  /// Whether some seat has units, which a worker on this master could take.
  [[nodiscard]] bool needs(const master& self) const noexcept;
  /// A worker for an idle master, or null.
  vms_unit* recruit(const master& self) noexcept { return needs(self) ? &worker_ : nullptr; }

  [[nodiscard]] vms_unit& worker() noexcept { return worker_; }
  [[nodiscard]] bool is_worker(const vms_unit& unit) const noexcept { return &unit == &worker_; }

 private:
  struct worker_task : plugin::task<worker_task> {
    dealer* of = nullptr;
    void execute() noexcept { of->help(); }
    void abandon(const std::exception_ptr& error) noexcept { of->report(of->abandon(error)); }
  };

  /// Where a caller that has blocked counts the units that it still misses.
  struct ending : plugin::object {
    dealer* of = nullptr;
    vms_wait_queue caller{};
    std::uint64_t missing = 0;
    std::vector<std::uint64_t> counted;  // Each seat's `done`.
  };

  struct report_request : vms_request {
    std::size_t seat;
  };

  /// The part of a range that is dealt.
  struct plan {
    detail::index_range range{};
    std::size_t start = 0;
    std::size_t unit_size = 1;
    std::uint32_t units = 0;
    std::uint32_t leader = 0;  // The caller's position.

    [[nodiscard]] bool matches(const plan& other) const noexcept;
  };

  /// What a caller has seen of its loop.
  struct effort {
    std::uint64_t units = 0;
    duration busy{};
    duration last_wait{};
  };

  void share(const detail::index_range& range, std::size_t start, duration expected);
  void open(const plan& next, loop_forecast forecast) noexcept;
  void wake_followers(const master& self, bool is_brief) noexcept;
  void wake_below(std::size_t parent) noexcept;
  effort lead(const void* site);
  void help() noexcept;
  std::uint64_t empty_own_seat(bool wakes) noexcept;
  bool refill(master& self) noexcept;
  bool split(master& self, deal_seat& victim) noexcept;
  const std::vector<int>& neighbours_of(const master& self) noexcept;
  std::uint64_t run(const plan& current, block chunk) noexcept;
  std::uint64_t abandon(const std::exception_ptr& cause) noexcept;
  void keep_error(std::size_t index, const std::exception_ptr& error) noexcept;
  void report(std::uint64_t units) noexcept;
  [[nodiscard]] std::uint64_t missing() const noexcept;
  void await_workers(const void* site);

  static void handle_wait(void* instance, vms_request* request);
  static void handle_report(void* instance, vms_request* request);

  engine& runtime_;
  std::vector<deal_seat> seats_;
  std::vector<master*> by_node_;  // The order of the blocks.
  std::vector<std::size_t> positions_;
  std::vector<std::vector<int>> neighbours_;
  worker_task worker_;

  // A repeated loop leaves these as they are, and so in every cache.
  alignas(128) plan plan_;
  alignas(128) std::atomic<bool> caller_waits_{false};

  alignas(128) std::atomic<bool> in_use_{false};
  std::uint64_t dealt_ = 0;  // Units, of all loops so far.
  spinlock error_lock_;
  std::exception_ptr error_;
  std::size_t error_index_ = 0;
  ending ending_;
};

vms_unit* accept_invitation(master& self) noexcept;

}  // namespace vms::core
