// Plain threads that wait for the runtime also watch it: a deadlock matters only if one waits.
#pragma once

#include <cstdint>

#include "master/engine.hpp"

namespace vms::core {

/// Blocks a plain thread whose request is blocked, until that is woken or `deadline` ends it.
void sleep_in_kernel(vp_record& stand_in, instant deadline) noexcept;

/// Before the masters start. Remembers the threads that the C library does not know of, such as an
/// emulator's, which can wake no VP. They can be told apart only while the program has one thread.
void note_hidden_threads() noexcept;

/// Whether the process has no thread but the runtime's own, hidden ones, and `waiting` others.
bool has_no_other_threads(const engine& runtime, int waiting) noexcept;

/// Counts the calling thread as one that wakes nobody, for as long as it exists.
class stall_watch {
 public:
  /// `stand_in` is null for a thread that waits for the runtime to stop.
  explicit stall_watch(const vp_record* stand_in) noexcept;
  stall_watch(const stall_watch&) = delete;
  stall_watch& operator=(const stall_watch&) = delete;
  ~stall_watch();

  /// When to call `look` next. The pauses grow to a second.
  instant next_look() noexcept;

  /// If nothing can ever run again, fails some waits. Returns false if none is left that can fail.
  /// It never wakes a master for work that is ready, so it hides no lost wake-up.
  bool look() noexcept;

 private:
  [[nodiscard]] static int waiting_threads(const engine& runtime) noexcept;

  const vp_record* stand_in_;
  stall_watch* next_;
  duration pause_ = 2ms;
  std::uint64_t quiet_mark_ = 0;
  instant quiet_since_{};
};

}  // namespace vms::core
