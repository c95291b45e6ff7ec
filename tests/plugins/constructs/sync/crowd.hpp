// Ways to set several VPs on a construct.
#pragma once

#include <functional>
#include <stop_token>
#include <thread>
#include <vector>

#include <vms/blocking.hpp>

#include "support/support.hpp"

namespace vms::test {

/// Runs `body(0)` to `body(count - 1)` at once: the first on a plain thread, the rest as VPs.
inline void crowd(int count, const std::function<void(int)>& body) {
  std::thread outsider([&] {
    unpin_this_thread();
    body(0);
  });
  std::vector<vp> members;
  for (int each = 1; each < count; ++each) members.emplace_back([&body, each] { body(each); });
  for (vp& each : members) each.join();
  blocking([&] { outsider.join(); });
}

/// Runs `body` to its end as another VP, named "other".
inline void as_other(const std::function<void()>& body) { vp({.name = "other"}, body).join(); }

inline std::stop_token stopped_token() {
  std::stop_source source;
  source.request_stop();
  return source.get_token();
}

/// Limits from none to 30 microseconds, which expire at about the time of a wake-up.
inline wait_limit racing_limit(int round) { return std::chrono::microseconds(round % 4 * 10); }

inline int rounds() { return sanitized() ? 40 : 150; }

}  // namespace vms::test
