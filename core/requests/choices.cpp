// What a construct leaves to chance, which under the checker a replay token fixes.
#include <atomic>
#include <cstddef>
#include <cstdint>

#include "base/probe.hpp"
#include "base/seeded_random.hpp"
#include "requests/caller.hpp"

namespace vms::detail {

VMS_API bool is_checked() {
  // Only the checker keeps a parent from running its own children.
  return core::with_runtime([](const core::engine& runtime) { return !runtime.retracts; });
}

VMS_API std::size_t draw_below(std::size_t count) noexcept {
  core::master* const self = core::current_master();
  if (self != nullptr ? !self->runtime.retracts : is_checked()) [[unlikely]] {
    std::size_t drawn = count;
    with_probe([&](probe& from) { drawn = from.draw(count); });
    return drawn;
  }
  // By master rather than by thread, so that a simulation repeats whatever thread runs it.
  if (self != nullptr) return self->chance.below(count);
  static constinit std::atomic<std::uint64_t> draws_of_plain_threads{0};
  return core::seeded_random(draws_of_plain_threads.fetch_add(1, core::relaxed)).below(count);
}

}  // namespace vms::detail
