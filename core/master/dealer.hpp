// Shares one range of indices at a time among the masters.
//
// Each master has a seat, a cache line that holds its block and an invitation. A master with
// nothing else to run accepts it and starts a worker. A worker runs chunks from the front of the
// seat of whichever master it is on, then takes the back half of the nearest seat that has any
// left, and leaves only when all are empty. The invitation stands until then, so a master whose
// worker blocks starts another.
//
// The dealer outlives every range, and an invitation names its round, so one that comes too late is
// harmless.
#pragma once

#include <atomic>
#include <cstdint>
#include <exception>
#include <vector>

#include <vms/detail/deal.hpp>
#include <vms/plugin/task.hpp>

#include "base/spinlock.hpp"
#include "master/master.hpp"

namespace vms::core {

/// Units from `first` up to `last`. A unit is one or more indices.
struct block {
  std::uint32_t first;
  std::uint32_t last;

  [[nodiscard]] std::uint32_t size() const noexcept { return last - first; }
};

struct alignas(128) deal_seat {
  alignas(8) std::atomic<block> left{};      // Only its own master makes it grow.
  std::atomic<std::uint32_t> invitation{0};  // A round, or 0.
};

class dealer {
 public:
  explicit dealer(engine& runtime);

  /// Returns false if another range is being dealt. Otherwise as detail::deal.
  bool deal(const detail::index_range& range);

  /// The master whose block holds this one of `count` units.
  [[nodiscard]] const master& owner_of(std::size_t unit, std::size_t count) const noexcept;

  /// The task that works on the range, if there still is one and it may have another worker.
  vms_unit* admit(master& self) noexcept;

 private:
  struct worker : plugin::task<worker> {
    dealer* of = nullptr;
    void execute() noexcept { of->help(nullptr); }
    void abandon(const std::exception_ptr& error) noexcept { of->help(error); }
  };
  struct ending : plugin::object {
    dealer* of = nullptr;
    vms_wait_queue caller{};
  };

  void open(const detail::index_range& range, const master* caller) noexcept;
  void wake_followers(std::size_t position) noexcept;
  void help(const std::exception_ptr& starvation) noexcept;
  void abandon(const std::exception_ptr& cause) noexcept;
  void work() noexcept;
  bool refill(master& self) noexcept;
  const std::vector<int>& neighbours_of(const master& self) noexcept;
  void run(const detail::index_range& range, std::size_t first, std::size_t last) noexcept;
  void keep_error(std::size_t index, const std::exception_ptr& error) noexcept;
  bool closes_soon(master& self) noexcept;
  static void handle_wait(void* instance, vms_request* request);
  static void handle_last_leaver(void* instance, vms_request* request);

  engine& runtime_;
  std::vector<deal_seat> seats_;
  std::vector<master*> by_node_;  // The order of the blocks.
  std::vector<std::size_t> positions_;
  std::vector<std::vector<int>> neighbours_;
  worker worker_;

  // All that a worker needs is on one line.
  alignas(128) std::atomic<std::uint64_t> attendance_{0};  // The round, over a count of workers.
  detail::index_range range_{};
  std::atomic<bool> unattended_{false};  // It counts as a worker, for a caller that does no work.
  std::atomic<bool> divisible_{false};
  std::uint16_t leader_ = 0;
  std::uint32_t units_ = 0;

  alignas(128) std::size_t unit_size_ = 1;  // Rarely changes.
  alignas(128) std::atomic<bool> in_use_{false};
  spinlock error_lock_;
  std::exception_ptr error_;
  std::size_t error_index_ = 0;
  ending ending_;
};

inline bool is_invited(const master& self) noexcept {
  return self.seat->invitation.load(relaxed) != 0;
}

vms_unit* accept_invitation(master& self) noexcept;

}  // namespace vms::core
