// For the runtime of a language whose compiled code keeps its state in thread-local storage.
#pragma once

#include <memory>

#include <vms/plugin/abi.h>
#include <vms/vp.hpp>

namespace vms::detail {
VMS_API void run_on_this_thread(const vp_attributes& attributes, std::size_t attributes_size,
                                void (*body)(void*), void* argument);
}  // namespace vms::detail

namespace vms::plugin {

/// Runs one function after another, all with the same thread-local storage.
///
/// With `attributes.core`, each is a VP on that master's thread. Without, they share a thread of
/// their own, which goes on even while every master is busy. The simulator and the checker run all
/// masters on one thread, so there each is a VP that brings this object's storage along.
class lasting_thread {
 public:
  explicit lasting_thread(const vp_attributes& attributes)
      : lasting_thread(attributes, sizeof attributes) {}
  lasting_thread(const lasting_thread&) = delete;
  lasting_thread& operator=(const lasting_thread&) = delete;
  /// Blocks until the last function has returned.
  VMS_API ~lasting_thread();

  /// Blocks until the last function has returned, and starts `body`, which must not throw. Throws
  /// resource_error, and usage_error for a bad attribute.
  VMS_API void start(void (*body)(void*), void* argument);

 private:
  VMS_API lasting_thread(const vp_attributes& attributes, std::size_t attributes_size);

  struct state;
  std::unique_ptr<state> state_;
};

/// Runs `body` as a VP of `attributes.core`, but on the calling thread, which stands in for that
/// master whenever the VP runs. Blocks until it returns, and rethrows. Plain threads only.
inline void run_on_this_thread(const vp_attributes& attributes, void (*body)(void*),
                               void* argument) {
  detail::run_on_this_thread(attributes, sizeof attributes, body, argument);
}

}  // namespace vms::plugin
