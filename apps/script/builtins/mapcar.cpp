// `mapcar` runs a string as a script, in sequence, and returns an array that tells how it went.
#include "builtins/mapcar.hpp"

#include <chrono>

#include "builtins/builtins.hpp"
#include "builtins/define.hpp"
#include "language/resolve.hpp"
#include "machine/compile.hpp"

namespace vms::script {
namespace {

value evaluate(text script, const frame& in) {
  program inner;
  resolve(read_forms(script), in.on.owner.builtins, &in.on.owner.script, inner);
  compile(inner);
  const function& body = inner.functions.front();
  std::vector<value> slots(body.slots);
  // A level of mapcar holds a whole program, so far fewer of them may nest than of calls.
  constexpr std::uint32_t own_nesting = 500;
  return body.compiled->as_value({slots.data(), in.on, in.nesting + own_nesting});
}

struct mapcar_code final : code_of<mapcar_code> {
  explicit mapcar_code(const expression& of) : site(of), source(*of.parts[0]) {}

  template <class T>
  T get(const frame& in) const {
    return cast<T>(run_text(in, site, source));
  }

  const expression& site;
  operand source;
};

}  // namespace

value run_text(const frame& in, const expression& site, const operand& source) {
  const argument<text> given(source, in);
  const auto start = std::chrono::steady_clock::now();
  constexpr work per_byte = 100;
  in.on.spend(per_byte * given.get().size());
  const frame inner = in.enter(site, nullptr);

  std::vector<value> members(seconds + 1, std::string());
  members[syntax_code] = members[run_code] = integer{0};
  members[printed] = std::string();
  members[source_text] = *given.held;
  struct capturing {
    ~capturing() { on.capture = outer; }
    strand& on;
    std::string* outer;
  } const scope{in.on, std::exchange(in.on.capture, &members[printed].text())};
  try {
    members[result] = evaluate(given.get(), inner);
  } catch (const script_error& error) {
    const bool in_syntax = error.code == error_code::syntax;
    members[in_syntax ? syntax_code : run_code] = static_cast<integer>(error.code);
    members[in_syntax ? syntax_message : run_message] = std::string(error.what());
  } catch (const script_exit&) {
    members[result] = std::string();
  }
  members[seconds] = members[seconds_early] =
      std::chrono::duration<real>(std::chrono::steady_clock::now() - start).count();
  return members;
}

void add_mapcar(builtin_table& table) {
  define(table, "mapcar",
         {1, type::any, {.uses_files = true, .costly = true}, &made_for<mapcar_code>});
}

}  // namespace vms::script
