#pragma once

#include <functional>

#include "crowd.hpp"

namespace vms::test {

inline constexpr const char* mutex_plugins[] = {"mutex=barging", "mutex=fifo", "mutex=checked"};

/// Runs `body` as a VP named "main" under each implementation of the mutex.
inline void under_each_mutex(options chosen, const std::function<void()>& body) {
  for (const char* plugin : mutex_plugins) {
    SCOPED_TRACE(plugin);
    chosen.plugins = {plugin};
    vms::run(chosen, [&] { vp({.name = "main"}, body).join(); });
  }
}

}  // namespace vms::test
