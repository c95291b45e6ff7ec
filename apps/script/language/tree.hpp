// A script with its names resolved: what both engines run.
#pragma once

#include <array>
#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <optional>

#include "language/error.hpp"
#include "language/value.hpp"

namespace vms::script {

struct batch;
struct expression;
struct frame;
struct function;
struct plan;
struct step;

/// A variable's place in its function's frame. Arguments come first.
using slot = std::uint32_t;
/// A measure of running time: one for each expression evaluated, which is about a nanosecond.
using work = std::uint64_t;

/// What is known before the run of an expression's value.
enum class type : std::uint8_t { unknown, whole, fraction, text, any };

/// An expression, compiled. It has an entry for each type that its user may want, so that numbers
/// pass unboxed.
class code {
 public:
  virtual ~code() = default;
  virtual integer as_integer(const frame& in) const = 0;
  virtual real as_real(const frame& in) const = 0;
  virtual value as_value(const frame& in) const = 0;
  virtual void run(const frame& in) const = 0;

  template <class T>
  T as(const frame& in) const {
    if constexpr (std::same_as<T, integer>) return as_integer(in);
    if constexpr (std::same_as<T, real>) return as_real(in);
    if constexpr (std::same_as<T, value>) return as_value(in);
    if constexpr (std::is_void_v<T>) run(in);
  }
};

struct traits {
  /// It takes part in the program's order of file, console and terminal operations.
  bool uses_files = false;
  /// It may have to wait until all that comes before it has ended.
  bool waits = false;
  /// One call may take long enough to be worth a task.
  bool costly = false;
  /// It is called for its effect, so a script that ends with it prints no result.
  bool is_statement = false;
};

using step_action = void (*)(const step& self, batch& all);
inline constexpr std::size_t most_step_arguments = 3;

/// A builtin that makes a number of numbers and does nothing else, as a step of a numeric loop.
struct arithmetic {
  step_action act = nullptr;  // Null for all other builtins.
  std::array<type, most_step_arguments> takes{};
};

struct builtin {
  std::size_t arity;
  type result;
  traits is;
  std::function<std::unique_ptr<const code>(const expression&)> compile;
  arithmetic as_step{};
  /// Whether a library's function of the same name takes its place.
  bool gives_way = false;
};

/// By name, in lower case.
using builtin_table = std::map<std::string, builtin, std::less<>>;

enum class operation : std::uint8_t {
  constant,
  variable,
  assign,    // variable = parts[0]
  store,     // variable[parts[0]] = parts[1]
  index,     // variable[parts[0]]
  slice,     // The first parts[0] members of variable.
  sequence,  // It ends early after a part that breaks, if the flag is set.
  branch,
  loop,      // While parts[0], do parts[1], and then parts[2] if there is one. It can be resumed.
  in_range,  // Whether variable has not passed parts[1], going by steps of parts[0].
  advance,   // Adds parts[0] to variable.
  call,
  apply
};

/// What the source says of an expression.
struct resolved {
  operation op = operation::constant;
  position at;
  std::vector<expression*> parts;
  value constant;
  slot variable = 0;
  std::string name;  // Of the variable or function.
  const function* callee = nullptr;
  const builtin* applied = nullptr;
  /// How many parentheses are open here, within its function.
  std::uint32_t nesting = 0;
  /// `(break)` assigns to a hidden variable. This is the one that a sequence or loop tests.
  std::optional<slot> break_flag;
  bool breaks = false;   // It may set the flag of a loop or function around it.
  bool assigns = false;  // It may change a variable.
  work weight = 1;       // Its own, without loops' repeats and calls.
  type result = type::unknown;
};

struct expression : resolved {
  std::unique_ptr<const code> compiled;
  std::shared_ptr<const plan> planned;  // Only for the dataflow engine.
};

struct function {
  std::string name;
  std::size_t arity = 0;
  slot slots = 0;
  expression* body = nullptr;
  type result = type::unknown;
  bool is_of_profile = false;
  const code* compiled = nullptr;
};

/// By name, in lower case.
using function_table = std::map<std::string, function*, std::less<>>;

struct program {
  std::deque<expression> expressions;
  std::deque<function> functions;  // The first is the script itself.
  function_table top_level;        // With those of its profiles.
};

}  // namespace vms::script
