#pragma once

extern "C" {
#include <unibilium.h>
}

#include <memory>
#include <string>

#include "language/value.hpp"

namespace vms::script {

/// What terminfo says of a terminal: at first, of the one that TERM names. An unknown one has 24
/// lines of 80 columns, and empty control strings.
class terminal {
 public:
  /// An empty name means TERM. Returns whether terminfo knows it.
  bool choose(const std::string& name);

  const std::string& name();
  integer lines();
  integer columns();
  std::string control(unibi_string capability);
  /// The cursor-moving string with its parameters still to be filled.
  std::string cursor_pattern();
  std::string cursor_to(integer line, integer column);

 private:
  const unibi_term* entry();
  const char* raw(unibi_string capability);
  integer size(unsigned short reported, unibi_numeric capability, integer otherwise);

  bool chosen_ = false;
  std::string name_;
  std::unique_ptr<unibi_term, void (*)(unibi_term*)> entry_{nullptr, &unibi_destroy};
};

}  // namespace vms::script
