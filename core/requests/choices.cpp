// What a construct leaves to chance, which under the checker a replay token fixes.
#include <atomic>
#include <cstddef>
#include <cstdint>

#include "base/probe.hpp"
#include "requests/caller.hpp"

namespace vms::detail {
namespace {

/// SplitMix64.
std::uint64_t scrambled(std::uint64_t turn) noexcept {
  std::uint64_t bits = turn * 0x9e3779b97f4a7c15U;
  bits = (bits ^ (bits >> 30U)) * 0xbf58476d1ce4e5b9U;
  return (bits ^ (bits >> 27U)) * 0x94d049bb133111ebU;
}

}  // namespace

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
  // Counted by master rather than by thread, so that a simulation repeats whatever thread runs it.
  static constinit std::atomic<std::uint64_t> of_plain_threads{0};
  const std::uint64_t turn =
      self != nullptr ? (static_cast<std::uint64_t>(self->index + 1) << 48U) + ++self->draws
                      : of_plain_threads.fetch_add(1, core::relaxed);
  return (scrambled(turn) >> 32U) * count >> 32U;
}

}  // namespace vms::detail
