#pragma once

#include "machine/code.hpp"

namespace vms::script {

/// The code of a constant, or of an expression that reads or writes a variable or an array.
std::unique_ptr<const code> data_code_for(const expression& each);

}  // namespace vms::script
