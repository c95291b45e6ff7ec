#pragma once

#include "base/time.hpp"
#include "master/plugins.hpp"

namespace vms::core {

/// Lets one thread sleep until a plugin has outside events to collect.
class event_wait {
 public:
  /// Throws resource_error if there is no descriptor for it.
  explicit event_wait(const construct_set& constructs);
  event_wait(const event_wait&) = delete;
  event_wait& operator=(const event_wait&) = delete;
  ~event_wait();

  /// A bit for each plugin that has a request waiting for an event.
  [[nodiscard]] int awaited_sources() const noexcept;

  /// When to poll again for such plugins that have no descriptor. It backs off while all is quiet.
  [[nodiscard]] instant next_blind_poll(int sources, duration quiet_for) const noexcept;

  /// Returns false at `deadline`. It may also return early for no reason. It watches all of
  /// `sources`, awaited now or not, since a new waiter that finds its bit there wakes nobody.
  bool wait(int sources, instant deadline) noexcept;
  void interrupt() const noexcept;

 private:
  const construct_set& constructs_;
  int doorbell_;
};

}  // namespace vms::core
