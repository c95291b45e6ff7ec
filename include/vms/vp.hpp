#pragma once

#include <chrono>
#include <concepts>
#include <cstddef>
#include <functional>
#include <memory>
#include <new>
#include <optional>
#include <source_location>
#include <stop_token>
#include <string>
#include <type_traits>
#include <utility>

#include <vms/clock.hpp>
#include <vms/detail/binding.hpp>
#include <vms/detail/core_view.hpp>
#include <vms/error.hpp>
#include <vms/runtime.hpp>
#include <vms/vp_id.hpp>
#include <vms/wait_limit.hpp>

namespace vms {

struct vp_attributes {
  /// Shown in reports, traces and gdb. Cut to 39 bytes.
  std::string name{};
  /// Bytes of stack, from 16 KiB to 1 GiB. Default: the runtime's.
  std::optional<std::size_t> stack_size{};
  /// A hint to the scheduler. Higher is more urgent.
  int priority = 0;
  /// The only core that may run it, which makes `thread_local` safe to use in it.
  std::optional<int> core{};
  /// A hint to the scheduler: the NUMA node that holds its data.
  std::optional<int> home_node{};
  /// A hint to the scheduler: when it should have ended. Its tasks take it on.
  std::optional<clock::time_point> deadline{};
};

namespace detail {

inline constexpr std::size_t max_inline_closure = 512;

struct new_vp {
  vp_view* record;
  void* closure;  // Room on its own stack, aligned as by `new`.
};

VMS_HOT_API new_vp create_vp(const vp_attributes* attributes, std::size_t attributes_size,
                             std::size_t closure_size, const void* site);
VMS_HOT_API void launch_vp(vp_view* record, void (*body)(void* closure)) noexcept;
VMS_API void discard_vp(vp_view* record) noexcept;
/// Waits for the VP and, unless the limit comes first, frees it, clears `record` and rethrows.
VMS_HOT_API void join_vp(vp_view*& record, const wait_limit* limit, const void* site);
VMS_API void destroy_vp(vp_view* record) noexcept;
VMS_API std::stop_source stop_source_of(vp_view* record);
VMS_API bool request_stop_of(vp_view* record);
VMS_HOT_API handover yield_vp(const void* site);
VMS_API wait_status sleep_vp(const wait_limit& limit, const void* site);

template <class F, class... Args>
concept vp_body = std::invocable<std::decay_t<F>, std::decay_t<Args>...> ||
                  std::invocable<std::decay_t<F>, std::stop_token, std::decay_t<Args>...>;

}  // namespace detail

/// What the calling VP can ask about itself. A task gets the answers of the VP that runs it. All
/// of these work on a plain thread too.
namespace this_vp {

/// While it lives, the calling VP or task stays on its thread and lets others run there only when
/// it blocks or yields. It may then use `thread_local` and `errno` across waits, and hold a
/// `std::mutex` that no other VP of that core wants. They nest. On a plain thread it does nothing.
class keep_thread {
 public:
  VMS_API keep_thread() noexcept;
  keep_thread(const keep_thread&) = delete;
  keep_thread& operator=(const keep_thread&) = delete;
  VMS_API ~keep_thread();

 private:
  detail::vp_view* held_ = nullptr;
  int core_before_ = 0;
};

/// While it lives, the calling VP keeps its thread, and that thread may run on every CPU that the
/// process was given. Put one around a library that counts its CPUs, as BLAS and OpenMP do, or that
/// starts threads or processes in a way that VMS does not see.
class unpin {
 public:
  VMS_API unpin();
  unpin(const unpin&) = delete;
  unpin& operator=(const unpin&) = delete;
  VMS_API ~unpin();

 private:
  keep_thread kept_;
  [[maybe_unused]] void* reserved_ = nullptr;  // Compiled programs count on this size.
};

VMS_API vp_id id();
VMS_API std::string name();
/// The number of the core that runs it now, or -1 on a plain thread.
VMS_API int core() noexcept;
/// The NUMA node of that core, or -1 on a plain thread.
VMS_API int node() noexcept;
/// The token that vp::request_stop triggers.
VMS_API std::stop_token get_stop_token();

/// Lets other ready work run first.
[[gnu::always_inline]] inline void yield(
    std::source_location site = std::source_location::current()) {
  detail::complete(detail::yield_vp(detail::pack(site)));
}

/// These block while the core runs other work. They return false if `token` ended the sleep.
template <class Rep, class Period>
bool sleep_for(std::chrono::duration<Rep, Period> delay, std::stop_token token = {},
               std::source_location site = std::source_location::current()) {
  return detail::sleep_vp({delay, std::move(token)}, detail::pack(site)) != wait_status::stopped;
}

template <class Clock, class Duration>
bool sleep_until(std::chrono::time_point<Clock, Duration> time, std::stop_token token = {},
                 std::source_location site = std::source_location::current()) {
  return detail::sleep_vp({time, std::move(token)}, detail::pack(site)) != wait_status::stopped;
}

}  // namespace this_vp

/// A virtual processor, shaped like std::jthread. Its function may take a std::stop_token first.
class vp {
 public:
  vp() noexcept = default;

  /// Starts a VP. Never blocks. Throws resource_error if there is no stack for it, and usage_error
  /// for a bad attribute.
  template <detail::vp_body F>
  explicit vp(F&& fn, std::source_location site = std::source_location::current()) {
    start(nullptr, std::forward<F>(fn), site);
  }
  template <detail::vp_body F>
  vp(const vp_attributes& attributes, F&& fn,
     std::source_location site = std::source_location::current()) {
    start(&attributes, std::forward<F>(fn), site);
  }
  /// Starts a VP that calls `fn` with copies of the arguments.
  template <class F, class First, class... Rest>
    requires detail::vp_body<F, First, Rest...>
  vp(F&& fn, First&& first, Rest&&... rest) {
    auto bound = [fn = std::forward<F>(fn), first = std::forward<First>(first),
                  ... rest = std::forward<Rest>(rest)]() mutable {
      invoke(std::move(fn), std::move(first), std::move(rest)...);
    };
    start(nullptr, std::move(bound), {});
  }

  vp(vp&& other) noexcept
      : record_(std::exchange(other.record_, nullptr)), id_(std::exchange(other.id_, {})) {}
  vp& operator=(vp&& other) noexcept {
    vp old(std::move(other));
    std::swap(record_, old.record_);
    std::swap(id_, old.id_);
    return *this;
  }
  /// Requests a stop and joins. An exception that ended the VP is thrown by the enclosing run.
  ~vp() {
    if (record_ != nullptr) detail::destroy_vp(record_);
  }

  /// It stays the same after the VP has been joined.
  [[nodiscard]] vp_id id() const noexcept { return id_; }
  [[nodiscard]] bool joinable() const noexcept { return record_ != nullptr; }

  /// Blocks until the VP ends, and rethrows what ended it. Throws usage_error if it is not
  /// joinable or is the caller.
  void join(std::source_location site = std::source_location::current()) {
    detail::join_vp(record_, nullptr, detail::pack(site));
  }
  /// The same, but returns false, leaving it joinable, if `limit` comes first.
  [[nodiscard]] bool join(const wait_limit& limit,
                          std::source_location site = std::source_location::current()) {
    detail::join_vp(record_, &limit, detail::pack(site));
    return record_ == nullptr;
  }

  /// Triggers the VP's stop token, which ends the waits that were given it. Returns whether this
  /// call was the first. Never blocks.
  bool request_stop() { return record_ != nullptr && detail::request_stop_of(record_); }
  [[nodiscard]] std::stop_token get_stop_token() const {
    return record_ != nullptr ? detail::stop_source_of(record_).get_token() : std::stop_token{};
  }

 private:
  template <class F, class... Args>
  static void invoke(F&& fn, Args&&... args) {
    if constexpr (std::invocable<F, std::stop_token, Args...>) {
      std::invoke(std::forward<F>(fn), this_vp::get_stop_token(), std::forward<Args>(args)...);
    } else {
      std::invoke(std::forward<F>(fn), std::forward<Args>(args)...);
    }
  }

  template <class Closure>
  static void body(void* storage) {
    const auto destroy = [](Closure* closure) { std::destroy_at(closure); };
    const std::unique_ptr<Closure, decltype(destroy)> closure(static_cast<Closure*>(storage));
    invoke(std::move(*closure));
  }

  template <class F>
  void start(const vp_attributes* attributes, F&& fn, std::source_location site) {
    using closure = std::decay_t<F>;
    if constexpr (sizeof(closure) > detail::max_inline_closure ||
                  alignof(closure) > alignof(std::max_align_t)) {
      auto boxed = std::make_unique<closure>(std::forward<F>(fn));
      start(
          attributes, [boxed = std::move(boxed)] { invoke(std::move(*boxed)); }, site);
    } else {
      const detail::new_vp made =
          detail::create_vp(attributes, sizeof *attributes, sizeof(closure), detail::pack(site));
      try {
        ::new (made.closure) closure(std::forward<F>(fn));
      } catch (...) {
        detail::discard_vp(made.record);
        throw;
      }
      record_ = made.record;
      id_ = made.record->id;
      detail::launch_vp(made.record, &body<closure>);
    }
  }

  detail::vp_view* record_ = nullptr;
  vp_id id_{};
};

}  // namespace vms
