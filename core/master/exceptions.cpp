#include "master/exceptions.hpp"

#include <cxxabi.h>

#include <exception>
#include <mutex>
#include <utility>

#include <vms/detail/binding.hpp>

#include "base/spinlock.hpp"
#include "base/text.hpp"
#include "loader/plugin_file.hpp"

namespace vms::core {
namespace {

spinlock libraries_lock;
std::array<void* (*)() noexcept, saved_exceptions::most_others> state_getters{};

exception_state& state_in(std::size_t library) noexcept {
  return *static_cast<exception_state*>(state_getters[library]());
}

}  // namespace

saved_exceptions::saved_exceptions(exception_state& own) noexcept
    : own_(std::exchange(own, {})), count_(other_cxx_libraries.load(std::memory_order_acquire)) {
  for (std::size_t each = 0; each < count_; ++each)
    others_[each] = std::exchange(state_in(each), {});
}

void saved_exceptions::restore(exception_state& own) const noexcept {
  own = own_;
  for (std::size_t each = 0; each < count_; ++each) state_in(each) = others_[each];
}

/// One library may count a throw and another its catch, so only the sum is right.
bool is_unwinding() noexcept {
  auto count = static_cast<unsigned>(std::uncaught_exceptions());
  for (std::size_t each = 0; each < other_cxx_libraries; ++each) count += state_in(each).uncaught;
  return count != 0;
}

}  // namespace vms::core

bool vms::detail::note_cxx_library(void* (*state_of_thread)() noexcept) noexcept {
  using namespace core;
  void* const state = state_of_thread();
  if (state == abi::__cxa_get_globals()) return true;
  keep_mapped(reinterpret_cast<void*>(state_of_thread));
  const std::lock_guard guard(libraries_lock);
  const std::size_t count = other_cxx_libraries;
  for (std::size_t each = 0; each < count; ++each) {
    if (&state_in(each) == state) return true;
  }
  if (count == state_getters.size()) {
    warn("over 8 private copies of the C++ library use VMS; do not wait in their catch blocks");
    return false;
  }
  state_getters[count] = state_of_thread;
  other_cxx_libraries = count + 1;
  return true;
}
