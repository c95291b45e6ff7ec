#pragma once

#include "language/reader.hpp"
#include "language/tree.hpp"

namespace vms::script {

/// Fills `into`. The forms may also call the functions of `outer`, if there is one, and those of
/// `profiles`, each of which sees and may hide those before it. Throws script_error for a misshapen
/// form, an unknown function or a wrong count of arguments.
void resolve(const std::vector<form>& forms, const builtin_table& builtins, const program* outer,
             program& into, const std::vector<std::vector<form>>& profiles = {});

}  // namespace vms::script
