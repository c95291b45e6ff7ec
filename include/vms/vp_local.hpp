#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <utility>

#include <vms/plugin/abi.h>

namespace vms {

namespace detail {

struct local_value {
  local_value* next;
  std::uint64_t key;
  void (*destroy)(local_value*) noexcept;
};

/// Lets whichever ends first, the VP or the variable, destroy a value. The core owns the fields.
struct local_link {
  local_value* node;
  void (*end_value)(local_value*) noexcept;
  void (*free_node)(local_value*) noexcept;
  local_link* older = nullptr;
  local_link* newer = nullptr;
  int stage = 0;
};

/// Adds a value to the calling VP's list, and drops those whose variable has ended.
VMS_API void adopt_local(local_link& link) noexcept;
/// For local_value::destroy.
VMS_API void end_local(local_link& link) noexcept;
VMS_API void end_local_key(std::uint64_t key) noexcept;
/// The calling VP's value, or null.
VMS_API local_value* find_local(std::uint64_t key);

VMS_API std::uint64_t new_local_key() noexcept;
/// The head of the calling VP's list of values.
VMS_API local_value*& local_values();

}  // namespace detail

/// A variable of which each VP has its own copy, made on first use and destroyed when the VP or the
/// variable ends.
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
  ~vp_local() { detail::end_local_key(key_); }

  /// The calling VP's copy. Callable from VPs, tasks and plain threads.
  T& get() const {
    if (detail::local_value* const found = detail::find_local(key_)) {
      return static_cast<node*>(found)->value;
    }
    auto* const made = new node(key_, make_);
    detail::adopt_local(made->link);
    return made->value;
  }
  T& operator*() const { return get(); }
  T* operator->() const { return &get(); }

 private:
  struct node : detail::local_value {
    node(std::uint64_t its_key, const std::function<T()>& make)
        : local_value{nullptr, its_key,
                      [](local_value* self) noexcept {
                        detail::end_local(static_cast<node*>(self)->link);
                      }},
          value(make()),
          link{this,
               [](local_value* self) noexcept {
                 std::destroy_at(std::addressof(static_cast<node*>(self)->value));
               },
               [](local_value* self) noexcept { delete static_cast<node*>(self); }} {}
    node(const node&) = delete;
    node& operator=(const node&) = delete;
    ~node() {}  // NOLINT(modernize-use-equals-default): the link ends the value.

    union {
      T value;
    };
    detail::local_link link;
  };

  std::uint64_t key_ = detail::new_local_key();
  std::function<T()> make_;
};

}  // namespace vms
