// What the library does for the process as a whole.
#pragma once

namespace vms::openmp {

/// Tells `vms`, once, that the program has started a region.
void note_region() noexcept;

/// Whether the run is traced or simulated.
bool is_watched() noexcept;
/// Whether it watches the program and not this library, and so knows only the order that requests
/// give.
bool has_thread_sanitizer() noexcept;

}  // namespace vms::openmp
