#pragma once

#include "language/tree.hpp"

namespace vms::script {

/// Makes a script pass its value to `show`, unless it ends with a statement: a loop, an assignment,
/// a builtin such as `outf`, or a call of a function that can end only with those or nothing.
void show_result(program& script, const builtin& show);

}  // namespace vms::script
