#pragma once

#include <functional>
#include <memory>

#include <vms/detail/function_ref.hpp>

#include "check/chooser.hpp"
#include "drivers/threaded_driver.hpp"

namespace vms::core {

/// For a program under `vms check` or a replay. A deadlock or a passed limit ends the process.
std::unique_ptr<threaded_driver> make_program_checker(engine& runtime, chooser& choices,
                                                      bool prints);

/// A test that is run again and again on the masters' thread.
struct repeated_test {
  detail::function_ref body;
  const void* site;
  duration time_limit;
  /// Is given the function that makes one run.
  std::function<void(const std::function<void()>&)> direct;
};

std::unique_ptr<threaded_driver> make_function_checker(engine& runtime, chooser& choices,
                                                       repeated_test test);

}  // namespace vms::core
