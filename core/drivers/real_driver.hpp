#pragma once

#include <memory>

#include "drivers/threaded_driver.hpp"

namespace vms::core {

/// A thread for each master, on the steady clock.
std::unique_ptr<threaded_driver> make_real_driver(engine& runtime);

}  // namespace vms::core
