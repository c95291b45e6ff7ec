#pragma once

#include <pthread.h>

#include <atomic>
#include <cstdint>

#include "base/time.hpp"

namespace vms::core {

struct construct;

/// Says which handler a master or a plain thread is in. See handlers.hpp.
struct handler_mark {
  std::atomic<std::uintptr_t> operation{0};
  std::atomic<const construct*> owner{};  // Null on the direct path, where `operation` tells it.
  std::atomic<clockid_t> cpu_clock{};     // Of the thread that acts as this master.

  /// A watcher's.
  struct sighting {
    instant at{};
    duration cpu{};
    int looks = 0;
    bool is_reported = false;
  } first_seen;
};

}  // namespace vms::core
