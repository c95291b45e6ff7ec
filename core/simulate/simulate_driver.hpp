#pragma once

#include <memory>

#include "drivers/threaded_driver.hpp"

namespace vms::core {

/// Virtual cores, each with a clock that advances by measured run time plus modelled costs.
std::unique_ptr<threaded_driver> make_simulator(engine& runtime);

}  // namespace vms::core
