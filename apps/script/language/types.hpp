#pragma once

#include "language/tree.hpp"

namespace vms::script {

/// Sets the `result` of each expression and function. A variable has a type if all that is assigned
/// to it has that type.
void infer_types(program& script);

}  // namespace vms::script
