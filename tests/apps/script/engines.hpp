#pragma once

#include <cstdlib>

#include "builtins/builtins.hpp"
#include "engine/run.hpp"
#include "support/support.hpp"

namespace vms::test {

inline options for_scripts(int cores) {
  options chosen = on_cores(cores);
  chosen.stack_size = script::stack_bytes;
  return chosen;
}

/// The output of one engine, and then "!" and the error if there is one. Call it from a VP.
inline std::string transcript(const std::string& source, script::settings chosen) {
  static const script::builtin_table builtins = [] {
    script::builtin_table table = script::standard_builtins();
    script::add_library(table, FUNCTIONS);
    return table;
  }();
  if (sanitized()) chosen.most.nesting = 5000;
  char* bytes = nullptr;
  std::size_t size = 0;
  std::FILE* const output = open_memstream(&bytes, &size);
  std::string error;
  try {
    script::job one(chosen, builtins, output);
    script::load(one, source);
    script::run(one, {"12", "007"});
  } catch (const script::script_error& thrown) {
    error = std::string("!") + thrown.what();
  }
  std::fclose(output);
  std::string all = std::string(bytes, size) + error;
  std::free(bytes);
  return all;
}

inline script::settings with_grain(script::work grain) {
  script::settings chosen;
  chosen.grain = grain;
  chosen.poll_interval = 4000;  // Endless loops then give way soon, under a sanitizer too.
  return chosen;
}

/// The sequential engine's transcript. Fails the test unless the dataflow engine's is the same,
/// with everything a task, with a small grain, and as users get it.
inline std::string agreed(const std::string& source, const options& runtime = for_scripts(2)) {
  return vms::run(runtime, [&] {
    script::settings sequential;
    sequential.sequential = true;
    std::string expected = transcript(source, sequential);
    for (const script::work grain : {script::work{0}, script::work{40}, sequential.grain}) {
      EXPECT_EQ(transcript(source, with_grain(grain)), expected) << grain << " on\n" << source;
    }
    return expected;
  });
}

/// Defines a function that returns its argument, and is worth a task.
inline const std::string slow = "(defun slow (progn (for k 1 1 100000 nil) $1))";

using examples = std::vector<std::pair<std::string, std::string>>;

inline void expect_values(const examples& all) {
  for (const auto& [source, shown] : all) {
    EXPECT_EQ(agreed("(outf \"%s\" " + source + ')'), shown) << source;
  }
}

inline void expect_errors(const examples& all) {
  for (const auto& [source, part] : all) EXPECT_TRUE(contains(agreed(source), part)) << source;
}

inline void expect_transcripts(const examples& all) {
  for (const auto& [source, shown] : all) EXPECT_EQ(agreed(source), shown) << source;
}

}  // namespace vms::test
