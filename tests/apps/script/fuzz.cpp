// A libFuzzer target: the reader, both compilers and the evaluator, with files switched off.
#include "builtins/builtins.hpp"
#include "engine/plan.hpp"
#include "engine/run.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size) {
  using namespace vms::script;
  static const builtin_table builtins = standard_builtins();
  static std::FILE* const nowhere = std::fopen("/dev/null", "w");
  settings chosen;
  chosen.sequential = true;
  chosen.outside_access = false;
  chosen.most = {.nesting = 2000,
                 .text_bytes = 1U << 16U,
                 .array_members = 1U << 10U,
                 .heap_block_bytes = 1U << 14U,
                 .effort = 1};
  job fuzzed(chosen, builtins, nowhere);
  try {
    load(fuzzed, {reinterpret_cast<const char*>(bytes), size});
    make_plans(fuzzed.script, chosen);
    run(fuzzed, {"3", "word"});
  } catch (const script_error&) {
    // A clean error is a good answer.
  }
  return 0;
}
