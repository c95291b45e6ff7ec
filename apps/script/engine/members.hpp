// Reads and writes single members of an array while tasks still compute others. The variable then
// holds a patched array (see `promise`). None of these waits for a task's result.
#pragma once

#include "machine/code.hpp"

namespace vms::script {

/// Does the `arsetq` at `site`, and returns its value. `stored` may be pending. Throws
/// script_error.
value patch_member(const frame& in, const expression& site, integer index, value stored);

/// Does the `index` at `site`, whose variable is patched. The result may be pending. Throws
/// script_error.
value read_patched_member(const frame& in, const expression& site, integer index);

/// Turns a patched array into a value that tasks may share.
void seal(strand& on, value& array);

}  // namespace vms::script
