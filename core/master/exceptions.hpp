// What C++ libraries keep for each thread about exceptions, which must follow a VP. A program or a
// library may have linked a hidden copy of its own beside the one that libvms uses.
#pragma once

#include <array>
#include <atomic>
#include <cstddef>

namespace vms::core {

/// Itanium ABI, __cxa_eh_globals.
struct exception_state {
  void* caught;
  unsigned uncaught;
};

inline constinit std::atomic<std::size_t> other_cxx_libraries{0};

/// Takes the calling thread's state from every library, and leaves it with none.
class saved_exceptions {
 public:
  static constexpr std::size_t most_others = 8;

  explicit saved_exceptions(exception_state& own) noexcept;
  /// Perhaps on another thread.
  void restore(exception_state& own) const noexcept;

 private:
  exception_state own_;
  std::size_t count_;
  std::array<exception_state, most_others> others_;
};

bool is_unwinding() noexcept;

}  // namespace vms::core
