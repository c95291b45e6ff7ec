#pragma once

namespace vms {

/// What becomes of the work that has not started when a part of it throws.
enum class on_error { go_on, skip_the_rest };

}  // namespace vms
