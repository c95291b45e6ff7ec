// A thread that waits, so that other code can use it or its thread-local storage.
#pragma once

#include <pthread.h>

#include <cstddef>
#include <vector>

#include <vms/detail/function_ref.hpp>

#include "base/event.hpp"

namespace vms::core {

class parked_thread {
 public:
  /// On the thread itself: serves `post` and `run` until `dismiss`.
  void park() noexcept;
  void dismiss() noexcept;

  /// Has the thread call `body`, once it has returned from the last one.
  void post(void (*body)(void*), void* argument) noexcept;
  /// Calls `work` with the thread's storage. Where the processor allows, the calling thread takes
  /// that on meanwhile, which is a thousand times faster than waking the other.
  void run(detail::function_ref work) noexcept;

  /// Whether `run` stays on the calling thread.
  static bool lends_storage() noexcept;

 protected:
  bool is_spare_ = false;

 private:
  void (*body_)(void*) = nullptr;
  void* argument_ = nullptr;
  void* storage_ = nullptr;
  event posted_;
  event free_;
};

/// A new thread that does nothing but park.
class spare_thread : public parked_thread {
 public:
  /// Its stack has the default size if `stack_size` is zero. Throws resource_error.
  spare_thread(const char* name, std::size_t stack_size);
  spare_thread(const spare_thread&) = delete;
  spare_thread& operator=(const spare_thread&) = delete;
  ~spare_thread();

  /// How many have no work, and so cannot end a deadlock.
  static int resting() noexcept;
  static bool exist() noexcept;
  static std::vector<pthread_t> all();
  /// In the child of a fork.
  static void forget_all() noexcept;

 private:
  pthread_t handle_{};
};

}  // namespace vms::core
