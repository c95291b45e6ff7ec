// The reasons not to trust a simulation.
#pragma once

#include <atomic>
#include <string>
#include <vector>

#include "simulate/page_watch.hpp"

namespace vms::core {

class doubts {
 public:
  void note(const watched_stretch& seen) noexcept;
  /// Forgets the stretches so far.
  void restart() noexcept { measured_ = too_short_ = blind_ = scattered_ = {}; }
  /// From any thread.
  void note_outside_threads() noexcept { met_threads_ = true; }
  void note_spins() noexcept { met_spins_ = true; }

  /// A sentence for each. `obstacle` is why memory could not be watched, if it could not.
  [[nodiscard]] std::vector<std::string> list(const char* obstacle) const;

 private:
  duration measured_{};
  duration too_short_{};
  duration blind_{};
  duration scattered_{};
  bool met_spins_ = false;
  std::atomic<bool> met_threads_{false};
};

}  // namespace vms::core
