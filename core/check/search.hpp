// Tries plans until one fails, then shortens it.
#pragma once

#include <functional>

#include <vms/check.hpp>

#include "check/run_record.hpp"

namespace vms::core {

/// Throws usage_error for a bad option or token. Returns the step limit that a record must hold.
std::uint32_t validate(const check_options& chosen);

/// `execute` makes one run of the plan in `record`, and leaves its verdict there.
check_result search(const check_options& chosen, run_record& record,
                    const std::function<void()>& execute);

}  // namespace vms::core
