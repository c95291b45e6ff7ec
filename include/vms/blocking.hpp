#pragma once

#include <source_location>
#include <type_traits>
#include <utility>

#include <vms/detail/function_ref.hpp>
#include <vms/plugin/abi.h>

namespace vms {

namespace detail {
VMS_API void run_blocking(function_ref body, std::source_location site);
}  // namespace detail

/// Calls `fn`, which may block in the kernel, on an unpinned thread while the core runs other VPs.
/// Returns its result or rethrows. Past options.blocking_threads calls at once, others wait their
/// turn. Throws resource_error if no thread can be had. A plain thread just calls `fn`.
template <class F>
std::invoke_result_t<F> blocking(F&& fn,
                                 std::source_location site = std::source_location::current()) {
  return detail::call_through(
      std::forward<F>(fn), [site](detail::function_ref body) { detail::run_blocking(body, site); });
}

}  // namespace vms
