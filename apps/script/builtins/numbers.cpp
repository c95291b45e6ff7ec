// Integers wrap round at 64 bits.
#include <chrono>
#include <cmath>
#include <numbers>

#include "builtins/builtins.hpp"
#include "builtins/define.hpp"

namespace vms::script {
namespace {

std::uint64_t bits(integer number) { return static_cast<std::uint64_t>(number); }
integer wrapped(std::uint64_t number) { return static_cast<integer>(number); }

[[noreturn]] void refuse_number(error_code code, const char* why) { throw fault(code, why); }

void require(bool holds, error_code code, const char* otherwise) {
  if (!holds) refuse_number(code, otherwise);
}

/// Steele, Lea and Flood's SplitMix64, whose state is small enough to give each strand its own.
std::uint64_t next_random(strand& on, bool reseeds) {
  if (reseeds) on.random_state = std::chrono::system_clock::now().time_since_epoch().count();
  std::uint64_t mixed = on.random_state += 0x9E3779B97F4A7C15U;
  mixed = (mixed ^ mixed >> 30U) * 0xBF58476D1CE4E5B9U;
  mixed = (mixed ^ mixed >> 27U) * 0x94D049BB133111EBU;
  return reseeds ? 0 : mixed ^ mixed >> 31U;
}

void add_integer_functions(builtin_table& table) {
  define(table, "ival", [](integer a) { return a; });
  define(table, "(truth)", [](integer a) { return a != 0; });
  define(table, "! not", [](integer a) { return a == 0; });
  define(table, "+ iadd", [](integer a, integer b) { return wrapped(bits(a) + bits(b)); });
  define(table, "- isub", [](integer a, integer b) { return wrapped(bits(a) - bits(b)); });
  define(table, "* imul", [](integer a, integer b) { return wrapped(bits(a) * bits(b)); });
  define(table, "*+ ima",
         [](integer a, integer b, integer c) { return wrapped(bits(a) * bits(b) + bits(c)); });
  define(table, "/ idiv", [](integer a, integer b) {
    require(b != 0, error_code::integer_division, "division by zero");
    return b == -1 ? wrapped(-bits(a)) : a / b;
  });
  define(table, "% imod", [](integer a, integer b) {
    require(b != 0, error_code::integer_remainder, "remainder of a division by zero");
    return b == -1 ? 0 : a % b;
  });
  define(table, "++ iincr", [](integer a) { return wrapped(bits(a) + 1); });
  define(table, "-- idecr", [](integer a) { return wrapped(bits(a) - 1); });
  define(table, "0- ineg", [](integer a) { return wrapped(-bits(a)); });
  define(table, "iabs", [](integer a) { return a < 0 ? wrapped(-bits(a)) : a; });
  define(table, "& iand", [](integer a, integer b) { return a & b; });
  define(table, "| ior", [](integer a, integer b) { return a | b; });
  define(table, "^ ixor", [](integer a, integer b) { return a ^ b; });
  define(table, "~ inot", [](integer a) { return ~a; });
  define(table, ">> ishr", [](integer a, integer b) { return a >> (bits(b) < 64 ? b : 63); });
  define(table, "<< ishl", [](integer a, integer b) { return bits(b) < 64 ? a << b : 0; });
  define(table, "irnd", [](strand& on, integer most) {
    return wrapped(next_random(on, most < 0) % (most < 0 ? 1 : bits(most) + 1));
  });
}

void add_real_functions(builtin_table& table) {
  define(table, "fval", [](real a) { return a; });
  define(table, "+. fadd", [](real a, real b) { return a + b; });
  define(table, "-. fsub", [](real a, real b) { return a - b; });
  define(table, "*. fmul", [](real a, real b) { return a * b; });
  define(table, "*+. fma", [](real a, real b, real c) { return a * b + c; });
  define(table, "/. fdiv", [](real a, real b) {
    require(b != 0, error_code::real_division, "division by zero");
    return a / b;
  });
  define(table, "fabs", [](real a) { return std::fabs(a); });
  define(table, "int fint", [](real a) { return std::trunc(a); });
  define(table, "round fround", [](real a) { return std::round(a); });
  define(table, "cos fcos", [](real a) { return std::cos(a); });
  define(table, "sin fsin", [](real a) { return std::sin(a); });
  define(table, "cas fcas", [](real a) { return std::sin(a) + std::cos(a); });
  define(table, "atn fatn", [](real a) { return std::atan(a); });
  define(table, "exp fexp", [](real a) { return std::exp(a); });
  define(table, "pow fpow ^. **", [](real a, real b) {
    require(a != 0 || !(b < 0), error_code::power, "zero has no negative power");
    require(!(a < 0) || b == std::trunc(b), error_code::power,
            "a negative number has no fractional power");
    return std::pow(a, b);
  });
  define(table, "ln fln", [](real a) {
    require(!(a <= 0), error_code::logarithm, "logarithm of a number that is not positive");
    return std::log(a);
  });
  define(table, "sqrt fsqrt sqr", [](real a) {
    require(!(a < 0), error_code::square_root, "square root of a negative number");
    return std::sqrt(a);
  });
  define(table, "frnd", [](strand& on, real most) {
    return static_cast<real>(next_random(on, most < 0) >> 11U) * 0x1p-53 * std::fabs(most);
  });
  define(table, "ee", [] { return std::numbers::e; });
  define(table, "gamma", [] { return std::numbers::egamma; });
  define(table, "phi", [] { return std::numbers::phi; });
  define(table, "pi", [] { return std::numbers::pi; });
}

}  // namespace

void add_number_functions(builtin_table& table) {
  add_integer_functions(table);
  add_real_functions(table);
}

}  // namespace vms::script
