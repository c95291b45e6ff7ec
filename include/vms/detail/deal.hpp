// The core's way to share a range of indices among the masters, on which loops stand.
#pragma once

#include <cstddef>
#include <cstdint>

#include <vms/detail/binding.hpp>
#include <vms/detail/function_ref.hpp>
#include <vms/plugin/abi.h>

namespace vms::detail {

/// The indices from 0 up to `count`, in pieces of `piece`. An error ends the rest of its piece.
struct index_range {
  void (*run)(const void* body, std::size_t first, std::size_t last);
  const void* body;
  std::size_t count;
  std::size_t piece;
  bool divisible;  // Otherwise each call of `run` gets one piece, and any number may block.
  const void* site;
};

/// Thrown by `run` to end the whole range, of which no more is then started.
struct VMS_API range_abandoned {};

enum class dealt : std::uint32_t {
  wholly,
  not_at_all,       // The caller must spawn the pieces,
  to_the_scheduler  // and the scheduler will see them.
};

/// Gives each core the same block of the range each time, and waits until all have run. Rethrows
/// the error of the lowest index. It declines unless the plugin behind `link` allows fast paths,
/// while another range is being dealt, and if this one is empty.
VMS_API dealt deal(binding& link, const index_range& range);

/// Around the spawning of a range that `deal` declined. One that proves short is not declined
/// again.
class undealt_timer {
 public:
  VMS_API explicit undealt_timer(const index_range& range) noexcept;
  undealt_timer(const undealt_timer&) = delete;
  undealt_timer& operator=(const undealt_timer&) = delete;
  VMS_API ~undealt_timer();

 private:
  const index_range& range_;
  std::int64_t start_ns_;
};

/// Calls `body` on a master and with a task's stack, waits for it, and throws what it threw. A
/// plain thread stands in for an idle master until `body` ends or blocks. Returns false, and does
/// nothing, in a runtime that deals no ranges.
VMS_API bool run_as_task(binding& link, function_ref body, const void* site);

/// Sets the core and the home that `deal` would give to the indices from `first` up to `last`.
VMS_API void hint_as_dealt(vms_hints& hints, std::size_t first, std::size_t last,
                           std::size_t count);

}  // namespace vms::detail
