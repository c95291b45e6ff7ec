// An asymmetric pair of fences. The frequent side only stops the compiler from reordering; the rare
// side makes every running thread of the process execute a full barrier.
#pragma once

#include <atomic>

namespace vms::core {

/// Whether the kernel has an expedited membarrier. Without it both sides need a full_fence.
bool enable_heavy_fence() noexcept;

void heavy_fence() noexcept;

void full_fence() noexcept;

inline void light_fence() noexcept { std::atomic_signal_fence(std::memory_order_seq_cst); }

}  // namespace vms::core
