#include "barrier.hpp"
#include "latch.hpp"
#include "once.hpp"
#include "semaphore.hpp"
#include "shared_mutex.hpp"

namespace vms::sync {
namespace {

struct all_constructs : barriers, latches, once_flags, semaphores, shared_mutexes {
  static constexpr bool few_fast_paths = true;

  using barriers::handle;
  using latches::handle;
  using once_flags::handle;
  using semaphores::handle;
  using shared_mutexes::handle;
};

}  // namespace
}  // namespace vms::sync

const vms_plugin_descriptor* vms_plugin_entry() {
  return vms::plugin::describe_construct<vms::plugin::sync_interface, vms::sync::all_constructs>(
      "fifo", "shared mutexes, semaphores, latches, barriers and once flags, in order of arrival");
}
