#pragma once

#include "machine/code.hpp"

namespace vms::script {

/// Sets `compiled` in an expression and its parts, where it is not set.
void compile(expression& each);

/// Infers the types of a resolved program, and compiles it.
void compile(program& script);

}  // namespace vms::script
