// What the library does for the process as a whole.
#pragma once

namespace vms::openmp {

/// Tells `vms`, once, that the program has started a region.
void note_region() noexcept;

/// Whether the run is traced or simulated.
bool is_watched() noexcept;

}  // namespace vms::openmp
