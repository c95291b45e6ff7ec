#include "simulate/watchdog.hpp"

#include <unistd.h>

#include <cstdlib>
#include <utility>

#include <vms/error.hpp>

#include "base/text.hpp"
#include "simulate/address_space.hpp"

namespace vms::core {
namespace {

constexpr duration between_looks = 100ms;

duration stretch_limit() {
  const std::string text = environment("VMS_STRETCH_LIMIT");
  if (text.empty()) return is_being_debugged() ? never : 20s;
  const double seconds = parse_number<double>(text).value_or(0);
  if (!(seconds >= 0.1 && seconds <= 1e9)) {
    throw usage_error("VMS_STRETCH_LIMIT is " + quote(text) + "; it must be seconds, from 0.1");
  }
  return std::chrono::duration_cast<duration>(std::chrono::duration<double>(seconds));
}

}  // namespace

watchdog::watchdog()
    : limit_(stretch_limit()), ticks_("the simulator", between_looks, [this] { return look(); }) {
  ticks_.await_start();
}

duration watchdog::look() noexcept {
  const std::uint64_t now = stretch_.load(std::memory_order_relaxed);
  stuck_for_ = now != 0 && std::exchange(seen_, now) == now ? stuck_for_ + between_looks : 0ns;
  if (stuck_for_ < limit_) return between_looks;
  constexpr std::string_view message =
      "vms: the simulation cannot go on: code has run for too long with no request, while other "
      "work waits for its turn. All simulated cores share one thread, so a spin on an atomic, or a "
      "wait on a std::mutex, for another VP never ends; call vms::this_vp::yield() in the loop, or "
      "use a VMS construct. If the code only computes for that long, raise VMS_STRETCH_LIMIT, "
      "which "
      "is in seconds and 20 by default.\n";
  [[maybe_unused]] const ssize_t written = write(STDERR_FILENO, message.data(), message.size());
  std::_Exit(EXIT_FAILURE);
}

}  // namespace vms::core
