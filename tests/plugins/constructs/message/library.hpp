#pragma once

#include <string>

#include <vms/vp_id.hpp>

namespace vms::test {

/// Hidden, so the test and the library each have a type_info of their own for it.
struct greeting {
  std::string text;
};

}  // namespace vms::test

/// Receives a greeting from `peer`, and answers it.
extern "C" [[gnu::visibility("default")]] void answer_greeting(vms::vp_id peer);
