#pragma once

#include "basic_mutex.hpp"

namespace vms::mutexes {

/// Waiters get the mutex in the order in which they asked. It is never free while one waits.
struct fifo_mutex : basic_mutex<fifo_mutex> {
  static constexpr bool fast_path = true;

  static void pass_on(master core, mutex_state& mutex) noexcept { hand_over(core, mutex); }
  static bool expects_retry(const mutex_state& /*mutex*/) noexcept { return false; }
};

}  // namespace vms::mutexes
