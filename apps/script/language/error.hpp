// What can go wrong in a script.
#pragma once

#include <cstdint>
#include <stdexcept>
#include <string>

namespace vms::script {

struct position {
  std::uint32_t line = 1;
  std::uint32_t column = 1;
  const char* profile = nullptr;  // The file's name, unless it is the script's own.
};

/// What `mapcar` reports. Those up to 16 are BMDFM's own numbers.
enum class error_code : std::uint16_t {
  integer_division = 1,
  integer_remainder = 2,
  real_division = 3,
  power = 4,
  logarithm = 5,
  square_root = 6,
  heap_descriptor = 7,
  heap_range = 8,
  format = 9,
  unset_variable = 10,
  unset_array = 11,
  unset_member = 12,
  negative_index = 13,
  first_member = 14,
  member_count = 15,
  limit = 17,
  library = 18,
  forbidden = 19,
  syntax = 256  // Past what a script can raise.
};

/// An error from code that does not know its place in the script. Its caller adds that.
struct fault : std::runtime_error {
  fault(error_code kind, const std::string& text) : std::runtime_error(text), code(kind) {}
  error_code code;
};

/// Its text is "LINE:COLUMN: cause", after "FILE:" if it lies in a profile.
struct script_error : std::runtime_error {
  script_error(error_code kind, position at, const std::string& text)
      : std::runtime_error((at.profile != nullptr ? at.profile + std::string(":") : "") +
                           std::to_string(at.line) + ':' + std::to_string(at.column) + ": " + text),
        code(kind),
        names_file(at.profile != nullptr) {}
  error_code code;
  bool names_file;
};

[[noreturn]] inline void syntax_error(position at, const std::string& text) {
  throw script_error(error_code::syntax, at, text);
}

/// What `(exit)` throws.
struct script_exit {};

}  // namespace vms::script
