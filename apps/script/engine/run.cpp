#include "engine/run.hpp"

#include "engine/front_end.hpp"
#include "engine/plan.hpp"
#include "language/encoding.hpp"
#include "language/resolve.hpp"
#include "language/result.hpp"
#include "machine/compile.hpp"

namespace vms::script {
namespace {

/// An integer if that loses nothing, and otherwise a string.
value from_command_line(const std::string& word) {
  const integer number = to_integer(word);
  return std::to_string(number) == word ? value(number) : value(word);
}

}  // namespace

void load(job& into, std::string_view bytes) {
  std::vector<std::vector<form>> profiles;
  profiles.reserve(into.chosen.profiles.size());
  for (const profile& each : into.chosen.profiles) {
    profiles.push_back(read_forms(decode(each.bytes, each.path.c_str()), each.path.c_str()));
  }
  resolve(read_forms(decode(bytes)), into.builtins, nullptr, into.script, profiles);
  show_result(into.script, into.builtins.at("(show)"));
  compile(into.script);
  if (!into.chosen.sequential) make_plans(into.script, into.chosen);
}

void run(job& loaded, const std::vector<std::string>& arguments) {
  const function& script = loaded.script.functions.front();
  std::vector<value> slots(script.slots);
  for (std::size_t i = 0; i < std::min(script.arity, arguments.size()); ++i) {
    slots[i] = from_command_line(arguments[i]);
  }
  try {
    strand(loaded).run([&](strand& on) {
      if (loaded.chosen.sequential) return script.compiled->run({slots.data(), on, 0});
      run_dataflow(script, std::move(slots), on);
    });
  } catch (const script_exit&) {
    // It is one more way to end well.
  }
}

}  // namespace vms::script
