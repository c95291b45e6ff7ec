// One run of one script, and all that its tasks share.
#pragma once

#include <cstdio>

#include "language/tree.hpp"
#include "machine/files.hpp"
#include "machine/heap.hpp"
#include "machine/terminal.hpp"

namespace vms::script {

/// Each VP's stack. It holds `limits::nesting` levels, and only what is used takes memory.
inline constexpr std::size_t stack_bytes = std::size_t{512} << 20U;

struct limits {
  /// Parentheses that are open at once, through all the calls in progress.
  std::uint32_t nesting = 500'000;
  std::size_t text_bytes = std::size_t{1} << 30U;
  std::size_t array_members = std::size_t{1} << 27U;
  std::size_t heap_block_bytes = std::size_t{1} << 40U;
  /// After so much, the sequential engine ends a script as if by `exit`.
  work effort = std::numeric_limits<work>::max();
};

/// A file of function definitions for every script.
struct profile {
  std::string path;
  std::string bytes;
};

struct settings {
  bool sequential = false;
  /// Whether a script may use files, the console and the environment.
  bool outside_access = true;
  /// The least work that is worth a task. With 0, all that can be a task is one.
  work grain = 30'000;
  /// The work between a strand's looks at whether the script has ended at an earlier point.
  work poll_interval = work{1} << 20U;
  /// Functions whose bodies are never split, in lower case.
  std::vector<std::string> seamless;
  std::vector<profile> profiles;
  limits most;
  /// What `n_cpuproc` answers, which is the same on both engines.
  integer cores = 1;
  integer job_number = 0;
  integer job_count = 1;
};

/// What `set_error` and its kin leave for `rise_error`. The code is 0 until then.
struct noted_error {
  integer code = 0;
  std::string message;
};

struct job {
  job(settings given, const builtin_table& known, std::FILE* to)
      : chosen(std::move(given)), builtins(known), output(to) {}

  const settings chosen;
  const builtin_table& builtins;
  program script;
  std::FILE* output;
  heap blocks;
  // The order that strands keep is what guards the rest.
  file_table files;
  terminal screen;
  noted_error noted;
};

}  // namespace vms::script
