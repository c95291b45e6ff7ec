// The locks that a handler takes beyond its request's own: plugin::master::reach.
#pragma once

#include <vms/plugin/abi.h>

namespace vms::core {

/// Follows a handler that left any status but VMS_DONE, and releases what it reached. Returns false
/// if it could not reach an object, and is to be run again.
bool end_reach(vms_request& request) noexcept;

}  // namespace vms::core
