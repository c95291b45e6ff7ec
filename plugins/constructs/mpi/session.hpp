// MPI starts once in a process and ends once, so its state outlives any one runtime.
#pragma once

#include <memory>
#include <mutex>

#include "member.hpp"

namespace vms::ranks {

struct session {
  /// Keeps handlers apart from MPI_Finalize, which the program may call on any thread.
  std::mutex entry;
  std::unique_ptr<member> joined;  // Null before `join`, and after MPI_Finalize.

  static session& of_process();
};

/// Initialises MPI unless the program has, and joins the other ranks. Blocks the thread. Throws
/// usage_error if MPI has been finalised, or was initialised with too low a thread level.
void join();

}  // namespace vms::ranks
