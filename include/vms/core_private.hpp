#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <utility>
#include <vector>

#include <vms/error.hpp>
#include <vms/vp.hpp>

// Null unless the program runs under ThreadSanitizer.
extern "C" [[gnu::weak, gnu::visibility("default")]] void __tsan_acquire(void* address);

namespace vms {

/// A variable of which each core has its own copy, made on that core at first use. An ordinary
/// variable is shared by all cores. It may outlive a runtime.
///
/// VPs and tasks switch only in calls to VMS, so they can use their core's copy with no lock. They
/// must not keep a reference to it across such a call, after which they may be on another core.
template <class T>
class core_private {
 public:
  core_private() : core_private([] { return T(); }) {}
  /// `make` gives each core's first value. Cores may call it at once. It must not block.
  explicit core_private(std::function<T()> make) : make_(std::move(make)), copies_(max_cores) {}

  /// The calling core's copy. Never blocks. Throws usage_error on a plain thread.
  T& get() {
    const int core = this_vp::core();
    if (core < 0) {
      throw usage_error("a plain thread has no copy of a core_private; use it in a VP or a task");
    }
    // The core releases this at each switch, so the VPs of one core are not taken to race.
    if (__tsan_acquire != nullptr) __tsan_acquire(detail::current_core());
    std::unique_ptr<copy>& own = copies_.at(static_cast<std::size_t>(core));
    if (!own) own = std::make_unique<copy>(make_);
    return own->value;
  }
  T& operator*() { return get(); }
  T* operator->() { return &get(); }

  /// Calls `visit(value)` for each copy that has been made, in the order of the cores. Callable
  /// from anywhere, once the work that uses the copies has been joined.
  template <class F>
  void for_each(F visit) {
    for (const std::unique_ptr<copy>& each : copies_) {
      if (each) visit(each->value);
    }
  }

  /// Destroys the copies, so that each core starts from `make` again. Callable as for_each is.
  void clear() noexcept {
    for (std::unique_ptr<copy>& each : copies_) each.reset();
  }

 private:
  static constexpr std::size_t max_cores = 4096;

  struct alignas(64) alignas(T) copy {
    explicit copy(const std::function<T()>& make) : value(make()) {}
    T value;
  };

  std::function<T()> make_;
  std::vector<std::unique_ptr<copy>> copies_;
};

}  // namespace vms
