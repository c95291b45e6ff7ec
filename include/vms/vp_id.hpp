#pragma once

#include <cstdint>

namespace vms {

/// Names a VP, or a plain thread that uses VMS. Never reused. `vp_id{}` names nobody.
enum class vp_id : std::uint64_t {};

}  // namespace vms
