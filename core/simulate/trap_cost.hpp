#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "base/time.hpp"

namespace vms::core {

/// What the kernel takes to enter a handler and to return. It is more than a block's worth of work,
/// and drifts with the host's load, so it is sampled all along, on a page of its own. Lives in
/// zeroed pages.
class trap_cost {
 public:
  [[nodiscard]] duration get() const noexcept { return estimate_; }
  /// Takes a sample for every so many traps. Signals must not be blocked.
  void follow(std::size_t traps) noexcept;
  /// From the handler. Returns whether the fault was a sample.
  bool handle(std::uintptr_t address, instant entered) noexcept;

 private:
  void sample() noexcept;
  void protect(int protection) noexcept;

  alignas(4096) std::array<char, 4096> page_;
  duration estimate_;
  duration handling_;
  std::size_t unsampled_;
};

}  // namespace vms::core
