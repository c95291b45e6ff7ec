#pragma once

#include <vector>

namespace vms::core {

/// A set of the operating system's CPU numbers.
class cpu_mask {
 public:
  explicit cpu_mask(const std::vector<int>& cpus);

  /// What the calling thread may run on, or might before VMS pinned it; empty if the kernel will
  /// not say.
  static std::vector<int> allowed_cpus();

  /// Confines the calling thread. Returns 0 or an error number. Async-signal-safe.
  [[nodiscard]] int bind_this_thread() const noexcept;

 private:
  std::vector<unsigned long> words_;
};

/// Confines the calling thread to one CPU of `allowed`, which must outlive the thread. Returns 0 or
/// an error number.
int pin_this_thread(int cpu, const std::vector<int>& allowed);

/// Moves the calling thread to one of its CPUs, and leaves it free to run on the others.
void move_this_thread(int cpu) noexcept;

/// Undoes pin_this_thread, and returns whether there was something to undo. Async-signal-safe.
bool unpin_if_pinned() noexcept;

}  // namespace vms::core
