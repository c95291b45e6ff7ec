// From text to nested lists.
#pragma once

#include <vector>

#include "language/error.hpp"
#include "language/value.hpp"

namespace vms::script {

inline constexpr std::size_t max_source_bytes = std::size_t{16} << 20U;
inline constexpr std::size_t max_source_nesting = 2000;

/// A constant, a name, or else a list.
struct form {
  position at;
  value constant;
  std::string name;  // As it was typed.
  std::vector<form> items;

  [[nodiscard]] bool is_list() const { return constant.is(kind::unset) && name.empty(); }
};

/// `profile` is for the positions. Throws script_error.
std::vector<form> read_forms(std::string_view source, const char* profile = nullptr);

}  // namespace vms::script
