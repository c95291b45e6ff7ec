#pragma once

#include <atomic>
#include <cstddef>
#include <exception>
#include <optional>
#include <source_location>
#include <type_traits>
#include <utility>

#include <vms/error.hpp>
#include <vms/plugin/interfaces/flow.hpp>
#include <vms/plugin/pool.hpp>
#include <vms/wait_limit.hpp>

namespace vms {

namespace detail {

using flow_api = plugin::flow_interface;

struct flow_links;
struct no_value {};

template <class T>
using stored_value = std::conditional_t<std::is_void_v<T>, no_value, T>;

template <class T>
struct flow_version : flow_api::result, plugin::pooled {
  std::atomic<std::size_t> handles{1};
  std::optional<stored_value<T>> value;
};

inline void await(flow_api::result& version, std::source_location site) {
  if (version.ready.value() == 0) plugin::call<flow_api>(version, flow_api::get{}, site);
}

[[noreturn]] inline void rethrow(flow_api::failure& failed) {
  failed.observed.store(true, std::memory_order_relaxed);
  std::rethrow_exception(failed.error);
}

}  // namespace detail

/// A handle to one version of a value, which a call of a vms::flow computes. Assigning to a var
/// points it at another version and leaves the old one to its readers; a version is destroyed with
/// its last handle or reader. Copies may be used from any VP, task or thread, and may outlive the
/// flow. All but `valid` throw usage_error if the var has no version.
template <class T>
class var {
 public:
  using value_type = T;

  var() noexcept = default;
  /// A version that is ready at once.
  var(detail::stored_value<T> value) : var(fresh()) {
    version_->value.emplace(std::move(value));
    version_->ready.set(1);
  }

  var(const var& other) noexcept : version_(other.version_) {
    if (valid()) version_->handles.fetch_add(1, std::memory_order_relaxed);
  }
  var(var&& other) noexcept : version_(std::exchange(other.version_, nullptr)) {}
  var& operator=(var other) noexcept {
    std::swap(version_, other.version_);
    return *this;
  }
  ~var() {
    if (valid() && version_->handles.fetch_sub(1, std::memory_order_acq_rel) == 1) delete version_;
  }

  [[nodiscard]] bool valid() const noexcept { return version_ != nullptr; }

  /// Whether `get` would return or throw without blocking. It costs one load.
  [[nodiscard]] bool ready() const { return version().ready.value() != 0; }

  /// Blocks until it is ready.
  void wait(std::source_location site = std::source_location::current()) const {
    plugin::give_way();
    detail::await(version(), site);
  }
  /// The same, but returns false if `limit` comes first.
  [[nodiscard]] bool wait(const wait_limit& limit,
                          std::source_location site = std::source_location::current()) const {
    plugin::give_way();
    return ready() || plugin::call<detail::flow_api>(*version_, detail::flow_api::get{}, limit,
                                                     site) == wait_status::done;
  }

  /// Blocks until it is ready. Returns a reference that lasts as long as the version, or throws
  /// what its call threw or was skipped for.
  decltype(auto) get(std::source_location site = std::source_location::current()) const {
    wait(site);
    if (version_->failed) detail::rethrow(*version_->failed);
    if constexpr (!std::is_void_v<T>) return std::as_const(*version_->value);
  }

 private:
  friend detail::flow_links;

  static var fresh() {
    var made;
    made.version_ = new detail::flow_version<T>;
    return made;
  }

  [[nodiscard]] detail::flow_version<T>& version() const {
    if (!valid()) throw usage_error("a vms::var was used with no value; assign to it first");
    return *version_;
  }

  detail::flow_version<T>* version_ = nullptr;
};

template <class T>
var(T) -> var<T>;

}  // namespace vms
