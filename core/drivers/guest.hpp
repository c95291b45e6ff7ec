// A plain thread in the place of a master.
#pragma once

#include "drivers/idle_protocol.hpp"
#include "drivers/patience.hpp"
#include "master/context.hpp"

namespace vms::core {

/// While it lives, the calling thread acts as a master whose own thread is waiting.
class master_loan {
 public:
  explicit master_loan(master& borrowed) noexcept;
  master_loan(const master_loan&) = delete;
  master_loan& operator=(const master_loan&) = delete;
  ~master_loan();

  /// Runs the unit until it ends, or until it leaves the master for any reason.
  void run(vms_unit& unit) noexcept;

 private:
  master& self_;
  slot no_slot_;
  vp_record home_{vp_kind::home, &no_slot_};
  vp_record* own_home_;
  detail::vp_view* own_running_;
  exception_state* own_exceptions_;
  clockid_t own_clock_;
  bool was_lent_;  // A guest steps aside for another as a master does.
};

/// Gets one particular master for the calling thread: from the sleepers, or else in its turn among
/// the master's work.
class master_claim : vms_unit {
 public:
  master_claim(idle_protocol& idle, master& wanted) noexcept;
  master_claim(const master_claim&) = delete;
  master_claim& operator=(const master_claim&) = delete;
  ~master_claim();

 private:
  static void step_aside(vms_unit* self, int starved) noexcept;

  idle_protocol& idle_;
  master& wanted_;
  event granted_;
  event* returned_ = nullptr;  // If the master's thread has stepped aside.
};

/// While a guest VP is blocked, its thread runs tasks, which may be what it waits for. Finds one,
/// or the guest once that is woken, or nothing if the master's own thread is to take over.
theft search_for_guest(master& self, vp_record& guest, patience& pace) noexcept;

}  // namespace vms::core
