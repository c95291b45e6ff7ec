// Errors that a script raises. Each has its place in the message, so `_dbg` adds nothing.
#include <algorithm>

#include "builtins/builtins.hpp"
#include "builtins/define.hpp"

namespace vms::script {
namespace {

constexpr integer highest_code = 255;

noted_error error_of(integer code, text message) {
  return {std::clamp<integer>(code, 1, highest_code), message};
}

noted_error or_unspecified(const noted_error& noted) {
  return noted.code != 0 ? noted : error_of(highest_code, "the script raised an error");
}

[[noreturn]] void raise_error(const noted_error& error) {
  throw fault(static_cast<error_code>(error.code), error.message);
}

// A job's noted error is read and written in the order of its files.
const noted_error& noted_so_far(strand& on) {
  on.await_files();
  return on.owner.noted;
}

std::string note(strand& on, const noted_error& error) {
  on.take_turn();
  on.owner.noted = error;
  return error.message;
}

}  // namespace

void add_error_functions(builtin_table& table) {
  constexpr traits looks{.uses_files = true};
  constexpr traits notes{.uses_files = true, .waits = true, .is_statement = true};
  const auto set = [](strand& on) { return note(on, or_unspecified(noted_so_far(on))); };
  const auto set_given = [](strand& on, integer code, text message) {
    return note(on, error_of(code, message));
  };
  const auto rise = [](strand& on) -> bool { raise_error(or_unspecified(noted_so_far(on))); };
  const auto rise_given = [](integer code, text message) -> bool {
    raise_error(error_of(code, message));
  };
  const auto get_code = [](strand& on) { return noted_so_far(on).code; };
  const auto get_text = [](strand& on) { return noted_so_far(on).message; };
  define(table, "set_error set_error_dbg", set, notes);
  define(table, "set_error_info set_error_info_dbg", set_given, notes);
  define(table, "rise_error rise_error_dbg", rise, {.uses_files = true, .is_statement = true});
  define(table, "rise_error_info rise_error_info_dbg", rise_given, {.is_statement = true});
  define(table, "get_error_code", get_code, looks);
  define(table, "get_error_text", get_text, looks);
}

}  // namespace vms::script
