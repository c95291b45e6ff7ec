#pragma once

#include <cstdint>
#include <functional>
#include <utility>

#include <vms/plugin/abi.h>

namespace vms {

namespace detail {

struct local_value {
  local_value* next;
  std::uint64_t key;
  void (*destroy)(local_value*) noexcept;
};

VMS_API std::uint64_t new_local_key() noexcept;
/// The head of the calling VP's list of values.
VMS_API local_value*& local_values();

}  // namespace detail

/// A variable of which each VP has its own copy, made on first use and destroyed when the VP ends.
/// Unlike `thread_local`, it follows a VP from core to core. A task uses the copy of the VP that
/// runs it.
template <class T>
class vp_local {
 public:
  vp_local() : make_([] { return T(); }) {}
  /// `make` gives each VP's first value.
  explicit vp_local(std::function<T()> make) : make_(std::move(make)) {}
  vp_local(const vp_local&) = delete;
  vp_local& operator=(const vp_local&) = delete;
  ~vp_local() = default;

  /// The calling VP's copy. Callable from VPs, tasks and plain threads.
  T& get() const {
    detail::local_value*& head = detail::local_values();
    for (detail::local_value* each = head; each != nullptr; each = each->next) {
      if (each->key == key_) return static_cast<node*>(each)->value;
    }
    const auto destroy = [](detail::local_value* self) noexcept {
      delete static_cast<node*>(self);
    };
    auto* const made = new node{{nullptr, key_, destroy}, make_()};
    made->next = std::exchange(head, made);
    return made->value;
  }
  T& operator*() const { return get(); }
  T* operator->() const { return &get(); }

 private:
  struct node : detail::local_value {
    T value;
  };

  std::uint64_t key_ = detail::new_local_key();
  std::function<T()> make_;
};

}  // namespace vms
