// Which driver a runtime gets, as the vms command tells a program through its environment.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "config/settings.hpp"
#include "drivers/threaded_driver.hpp"

namespace vms::core {

struct driver_choice {
  std::function<std::unique_ptr<threaded_driver>(engine&)> make;
  std::string topology{};  // Not empty for a simulation.
  bool checks = false;

  /// Reads VMS_CHECK, VMS_REPLAY and VMS_SIMULATE. Throws usage_error for a damaged token.
  static driver_choice from_environment();

  [[nodiscard]] layout plan(settings chosen) const;
};

}  // namespace vms::core
