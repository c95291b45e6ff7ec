// Messages between VPs on different MPI ranks. It needs no MPI header or library to compile.
//
// Data is a trivially copyable value, or a contiguous range of such. Every call works from VPs,
// tasks and plain threads, and blocks only its caller. A rank's first call waits for the first call
// of every other. Each throws usage_error for a wrong rank, a mismatch, or a peer that has left.
#pragma once

#include <optional>
#include <ranges>
#include <source_location>
#include <span>
#include <string>
#include <type_traits>
#include <utility>

#include <vms/detail/mpi_call.hpp>
#include <vms/tag.hpp>
#include <vms/wait_limit.hpp>

namespace vms::mpi {

/// The other end of a message: `rank`, `{rank, tag}` or, to receive from anyone, `tag` or `{}`.
struct address {
  address() noexcept = default;
  address(vms::tag label) noexcept : tag(label) {}
  address(int number, vms::tag label = {}) noexcept : rank(number), tag(label) {}

  std::optional<int> rank;
  vms::tag tag{};
};

/// A value and the rank that sent it.
template <class T>
struct envelope {
  int sender;
  T value;
};

}  // namespace vms::mpi

namespace vms::detail {

inline void mpi_aim(plugin::mpi_interface::operation& operation, const mpi::address& peer) {
  if (peer.rank && *peer.rank < 0) {
    throw usage_error("there is no rank " + std::to_string(*peer.rank) + "; ranks start at 0");
  }
  operation.peer = peer.rank.value_or(plugin::mpi_interface::anyone);
  operation.tag = static_cast<std::int64_t>(peer.tag);
}

template <class Data>
bool mpi_send(const mpi::address& to, const Data& data, const wait_limit* limit,
              std::source_location site) {
  plugin::mpi_interface::operation operation;
  mpi_aim(operation, to);
  operation.values = mpi_buffer<false>(data);
  mpi_perform(operation, plugin::mpi_interface::send{}, limit, site);
  return operation.result == plugin::mpi_interface::outcome::done;
}

/// Returns the sender, or nothing if `limit` came first.
template <bool MayResize, class Data>
std::optional<int> mpi_receive(const mpi::address& from, Data& data, const wait_limit* limit,
                               std::source_location site) {
  constexpr bool resizes = MayResize && requires { data.resize(std::ranges::size(data)); };
  for (;;) {
    plugin::mpi_interface::operation operation;
    mpi_aim(operation, from);
    operation.values = mpi_buffer<true>(data);
    operation.may_resize = resizes;
    mpi_perform(operation, plugin::mpi_interface::receive{}, limit, site);
    if (operation.result == plugin::mpi_interface::outcome::done) return operation.peer;
    if (operation.result == plugin::mpi_interface::outcome::none) return std::nullopt;
    if constexpr (resizes) data.resize(operation.values.count);
  }
}

template <class T>
std::optional<mpi::envelope<T>> mpi_receive_new(const mpi::address& from, const wait_limit* limit,
                                                std::source_location site) {
  static_assert(!std::ranges::view<T>, "use receive_into to fill a span");
  T value{};
  const std::optional<int> sender = mpi_receive<true>(from, value, limit, site);
  if (!sender) return std::nullopt;
  return mpi::envelope<T>{*sender, std::move(value)};
}

}  // namespace vms::detail

namespace vms::mpi {

/// This process's rank in MPI_COMM_WORLD.
inline int rank(std::source_location site = std::source_location::current()) {
  return detail::mpi_world(site).rank;
}

/// How many ranks there are.
inline int size(std::source_location site = std::source_location::current()) {
  return detail::mpi_world(site).size;
}

/// Blocks until a receive takes the data. `to` may be the caller's own rank.
template <class Data>
void send(const address& to, const Data& data,
          std::source_location site = std::source_location::current()) {
  detail::mpi_send(to, data, nullptr, site);
}

/// The same, but returns false, and the data never arrives, if `limit` comes first.
template <class Data>
[[nodiscard]] bool send(const address& to, const Data& data, const wait_limit& limit,
                        std::source_location site = std::source_location::current()) {
  return detail::mpi_send(to, data, &limit, site);
}

/// Blocks until a `T` comes. A `T` that can be resized, such as a vector, takes the sender's size.
template <class T>
T receive(const address& from = {}, std::source_location site = std::source_location::current()) {
  return detail::mpi_receive_new<T>(from, nullptr, site)->value;
}

/// The same, but returns nothing if `limit` comes first.
template <class T>
[[nodiscard]] std::optional<T> receive(
    const address& from, const wait_limit& limit,
    std::source_location site = std::source_location::current()) {
  std::optional<envelope<T>> received = detail::mpi_receive_new<T>(from, &limit, site);
  if (!received) return std::nullopt;
  return std::move(received->value);
}

/// As receive, and tells who sent it.
template <class T>
envelope<T> receive_envelope(const address& from = {},
                             std::source_location site = std::source_location::current()) {
  return *detail::mpi_receive_new<T>(from, nullptr, site);
}

template <class T>
[[nodiscard]] std::optional<envelope<T>> receive_envelope(
    const address& from, const wait_limit& limit,
    std::source_location site = std::source_location::current()) {
  return detail::mpi_receive_new<T>(from, &limit, site);
}

/// Blocks until data of exactly this size has come, and returns the sender's rank.
template <class Data>
int receive_into(const address& from, Data&& data,
                 std::source_location site = std::source_location::current()) {
  return *detail::mpi_receive<false>(from, data, nullptr, site);
}

/// The same, but returns nothing, and leaves `data` alone, if `limit` comes first.
template <class Data>
[[nodiscard]] std::optional<int> receive_into(
    const address& from, Data&& data, const wait_limit& limit,
    std::source_location site = std::source_location::current()) {
  return detail::mpi_receive<false>(from, data, &limit, site);
}

// Every rank makes the same collective calls in the same order, one at a time.

/// Blocks until every rank has called it.
inline void barrier(std::source_location site = std::source_location::current()) {
  plugin::mpi_interface::operation operation;
  detail::mpi_perform(operation, plugin::mpi_interface::barrier{}, nullptr, site);
}

/// Blocks until `data` holds what it holds on rank `root`. Its size must be the same everywhere.
template <class Data>
void broadcast(int root, Data&& data, std::source_location site = std::source_location::current()) {
  plugin::mpi_interface::operation operation;
  detail::mpi_aim(operation, root);
  operation.values = detail::mpi_buffer<true>(data);
  detail::mpi_perform(operation, plugin::mpi_interface::broadcast{}, nullptr, site);
}

/// Blocks until each number in `data` has been combined with its fellows on the other ranks.
template <std::ranges::contiguous_range Numbers>
void all_reduce(Numbers&& data, reduction combine,
                std::source_location site = std::source_location::current()) {
  using number = std::ranges::range_value_t<Numbers>;
  // MPI has no datatype for __int128 or __float128, which GNU dialects count as arithmetic.
  static_assert(
      std::is_same_v<number, float> || std::is_same_v<number, double> ||
          std::is_same_v<number, long double> ||
          (std::is_integral_v<number> && !std::is_same_v<number, bool> && sizeof(number) <= 8),
      "all_reduce combines integers of up to 64 bits, float, double and long double");
  plugin::mpi_interface::operation operation;
  operation.values = detail::mpi_buffer<true>(data);
  detail::mpi_perform(operation, plugin::mpi_interface::all_reduce{{}, combine}, nullptr, site);
}

/// The same for one number, and returns the result.
template <class Number>
  requires std::is_arithmetic_v<Number>
[[nodiscard]] Number all_reduce(Number value, reduction combine,
                                std::source_location site = std::source_location::current()) {
  all_reduce(std::span<Number>(&value, 1), combine, site);
  return value;
}

}  // namespace vms::mpi
