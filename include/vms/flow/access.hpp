// How a call of a vms::flow declares the data that it uses in place, and where that data lies.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <type_traits>

#include <vms/error.hpp>
#include <vms/plugin/interfaces/flow.hpp>

namespace vms {

/// A NUMA node, as the home of a call and its result, or of data that is used in place.
class on_node {
 public:
  /// Throws usage_error for a number that no node can have.
  explicit on_node(int node) : node_(static_cast<std::int16_t>(node)) {
    if (node < 0 || node != node_) {
      throw usage_error("on_node was given " + std::to_string(node) +
                        "; NUMA nodes are numbered from 0 to at most 32767");
    }
  }

  [[nodiscard]] std::int16_t number() const noexcept { return node_; }

 private:
  std::int16_t node_;
};

namespace detail {
struct flow_links;

constexpr std::uint32_t declared_size(std::size_t bytes) noexcept {
  return static_cast<std::uint32_t>(std::min<std::size_t>(bytes, UINT32_MAX));
}
}  // namespace detail

/// What vms::in, vms::out and vms::inout return. Two of them name the same data exactly when their
/// objects have the same address.
class data_access {
 public:
  /// The same access, to data that lies on `home`. `bytes` is its size, for the simulator, if the
  /// object stands for more than itself.
  [[nodiscard]] data_access at(on_node home, std::size_t bytes = 0) const noexcept {
    data_access placed = *this;
    placed.home_ = home.number();
    if (bytes != 0) placed.bytes_ = detail::declared_size(bytes);
    return placed;
  }

 private:
  template <class T>
  friend data_access in(const T& data) noexcept;
  template <class T>
  friend data_access inout(T& data) noexcept;
  friend detail::flow_links;

  template <class T>
  data_access(const T& data, bool writes) noexcept
      // NOLINTNEXTLINE(bugprone-sizeof-expression): the data may itself be a pointer.
      : address_(std::addressof(data)), bytes_(detail::declared_size(sizeof(T))), writes_(writes) {}

  const void* address_;
  std::uint32_t bytes_;
  std::int16_t home_ = VMS_NONE;
  bool writes_;
};

/// The call reads `data`: it runs after earlier writers, beside other readers.
template <class T>
[[nodiscard]] data_access in(const T& data) noexcept {
  return {data, false};
}
/// A temporary has no address that another call could name. For a pointer, write `in(*pointer)`.
template <class T>
void in(const T&& data) = delete;

/// The call reads and writes `data`: it runs after earlier readers and writers.
template <class T>
[[nodiscard]] data_access inout(T& data) noexcept {
  static_assert(!std::is_const_v<T>, "const data cannot be written; declare it with vms::in");
  return {data, true};
}

/// The call overwrites `data`. As there is only one copy, that orders it like inout.
template <class T>
[[nodiscard]] data_access out(T& data) noexcept {
  return inout(data);
}

}  // namespace vms
