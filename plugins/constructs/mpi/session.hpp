// MPI starts once in a process and ends once, so its state outlives any one runtime.
#pragma once

#include <memory>
#include <mutex>

#include "member.hpp"

namespace vms::ranks {

/// A mutex that its holder cannot take again ahead of a waiter, as a polling master would.
class turnstile {
 public:
  void lock() {
    const std::lock_guard next(queue_);
    inside_.lock();
  }
  void unlock() { inside_.unlock(); }

 private:
  std::mutex queue_;
  std::mutex inside_;
};

struct session {
  /// Serialises this plugin's use of MPI with MPI_Finalize, which the program may call on any
  /// thread. It guards `joined`, and all of an operation but its wait queue.
  turnstile entry;
  std::unique_ptr<member> joined;  // Null before `join`, and after MPI_Finalize.

  static session& of_process();
};

/// Initialises MPI unless the program has, and joins the other ranks. Blocks the thread. Throws
/// usage_error if MPI has been finalised, or was initialised with too low a thread level.
void join();

}  // namespace vms::ranks
