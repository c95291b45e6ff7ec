#include "../mutex-common/basic_mutex.hpp"

namespace vms::mutexes {
namespace {

/// Unlocking frees the mutex and wakes a waiter to ask again, so a running VP can take it first and
/// need not switch. One waiter is awake at a time, which `scratch` records. Until it has asked, the
/// others depend on it alone, and the fast path stays open.
struct barging_mutex : basic_mutex<barging_mutex> {
  static constexpr bool fast_path = true;
  /// Without a bound, a VP that only ever switches while it holds the mutex would keep it for good.
  static constexpr std::uint32_t max_losses = 4;

  using basic_mutex::handle;

  static void handle(master core, mutex_state& mutex, interface::lock& request) {
    if (request.losses != 0) mutex.scratch = 0;
    basic_mutex::handle(core, mutex, request);
  }

  static void pass_on(master core, mutex_state& mutex) noexcept {
    if (!expects_retry(mutex)) {
      interface::lock& next = *mutex.waiters.front();
      if (next.losses >= max_losses) return hand_over(core, mutex);
      mutex.scratch = 1;
      core.wake(next);
    }
    mutex.holder.open(0);
  }

  static bool expects_retry(const mutex_state& mutex) noexcept { return mutex.scratch != 0; }
};

}  // namespace
}  // namespace vms::mutexes

const vms_plugin_descriptor* vms_plugin_entry() {
  return vms::plugin::describe_construct<vms::mutexes::interface, vms::mutexes::barging_mutex>(
      "barging", "a mutex that a running VP may take ahead of its waiters");
}
