#pragma once

#include <cstdint>
#include <source_location>
#include <type_traits>
#include <utility>

#include <vms/detail/function_ref.hpp>
#include <vms/error.hpp>
#include <vms/options.hpp>

namespace vms {

namespace detail {
// The size lets a later release add fields to the end of `options`.
VMS_API std::uint64_t start_runtime(const options& chosen, std::size_t size);
VMS_API void stop_runtime(std::uint64_t serial);
VMS_API void stop_runtime_quietly(std::uint64_t serial) noexcept;
VMS_API void run_as_vp(function_ref body, std::source_location site);
}  // namespace detail

/// The masters and the loaded plugins. A process has one at a time. A construct that is used with
/// none alive starts a default one, which gives way to a new runtime once it is idle.
class runtime {
 public:
  /// Throws usage_error for a bad option or a second runtime, plugin_error, or resource_error.
  explicit runtime(const options& chosen = {})
      : serial_(detail::start_runtime(chosen, sizeof chosen)) {}
  runtime(const runtime&) = delete;
  runtime& operator=(const runtime&) = delete;
  /// Stops it, and prints any error that stop() would have thrown.
  ~runtime() { detail::stop_runtime_quietly(serial_); }

  /// Runs `fn` as a VP and blocks until it ends. Returns its result or rethrows. Any number of
  /// threads may call this at once.
  template <class F>
  std::invoke_result_t<F> run(F&& fn, std::source_location site = std::source_location::current()) {
    if (serial_ == 0) throw usage_error("runtime::run was called after stop; start a new runtime");
    return detail::call_through(
        std::forward<F>(fn), [site](detail::function_ref body) { detail::run_as_vp(body, site); });
  }

  /// Blocks until every VP has ended, then ends the masters. Throws an error that nobody collected,
  /// or deadlock_error if some VP could not end. Plain threads only.
  void stop() { detail::stop_runtime(std::exchange(serial_, 0)); }

 private:
  std::uint64_t serial_;
};

/// Starts a runtime, runs `fn` as a VP, and stops it. Returns the result or rethrows.
template <class F>
std::invoke_result_t<F> run(const options& chosen, F&& fn,
                            std::source_location site = std::source_location::current()) {
  return detail::call_through(std::forward<F>(fn), [&](detail::function_ref body) {
    runtime started(chosen);
    detail::run_as_vp(body, site);
    started.stop();
  });
}

template <class F>
std::invoke_result_t<F> run(F&& fn, std::source_location site = std::source_location::current()) {
  return run(options{}, std::forward<F>(fn), site);
}

/// How many masters the runtime has.
VMS_API int core_count();

/// Lets the calling thread, which is not a master, run on every CPU that the process was given.
VMS_API void unpin_this_thread();

/// Describes each master and each blocked VP. It watches for 20 ms, blocking the calling thread, to
/// tell which masters are stuck. Callable from any thread while the runtime works.
VMS_API std::string dump();

}  // namespace vms
