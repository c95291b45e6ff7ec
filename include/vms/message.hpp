// Rendezvous between VPs. This header brings channels and select with it.
//
// Everything here is callable from VPs, tasks and plain threads. Each throws usage_error if the
// named peer is the caller, has ended, or ends during the wait; and deadlock_error.
#pragma once

#include <optional>
#include <source_location>
#include <type_traits>
#include <typeinfo>
#include <utility>

#include <vms/channel.hpp>
#include <vms/detail/cargo.hpp>
#include <vms/plugin/interfaces/message.hpp>
#include <vms/select.hpp>
#include <vms/tag.hpp>
#include <vms/vp.hpp>

namespace vms {

/// The other end of a message: `id`, `{id, tag}` or, to receive from anyone, `tag` or `{}`.
struct address {
  address() noexcept = default;
  address(vms::tag label) noexcept : tag(label) {}
  address(vp_id id, vms::tag label = {}) noexcept : vp(id), tag(label) {}

  std::optional<vp_id> vp;
  vms::tag tag{};
};

/// A value and who sent it.
template <class T>
struct envelope {
  vp_id sender;
  T value;
};

namespace detail {

/// Sends a request for a `T` at `value`. Returns the peer, or nothing if `limit` came first.
template <class Request, class T>
[[gnu::always_inline]] inline std::optional<vp_id> exchange(const address& peer, void* value,
                                                            const wait_limit* limit,
                                                            std::source_location site) {
  using interface = plugin::message_interface;
  plugin::object& own = plugin::vp_object(this_vp::id());
  plugin::object& other = peer.vp ? plugin::vp_object(*peer.vp) : own;
  Request request{{{},
                   peer.vp.value_or(vp_id{}),
                   static_cast<std::int64_t>(peer.tag),
                   &typeid(T),
                   &cargo_type<T>,
                   value,
                   limit != nullptr}};
  const auto withdraw = [&] {
    plugin::call<interface>(other, own, interface::withdraw{{}, &request}, site);
  };
  try {
    if (limit != nullptr) {
      if (plugin::call<interface>(other, own, request, *limit, site) != wait_status::done) {
        withdraw();
        return std::nullopt;
      }
    } else if (peer.vp) {
      plugin::call<interface>(other, own, request, site);
    } else {
      plugin::call<interface>(own, request, site);
    }
  } catch (const deadlock_error&) {
    withdraw();
    throw;
  }
  return request.peer;
}

template <class Source>
[[gnu::always_inline]] inline bool send_message(const address& to, Source&& value,
                                                const wait_limit* limit,
                                                std::source_location site) {
  using type = std::decay_t<Source>;
  outgoing<type, Source> sent(std::forward<Source>(value));
  return exchange<plugin::message_interface::send, type>(to, sent.address(), limit, site)
      .has_value();
}

template <class T>
[[gnu::always_inline]] inline std::optional<vp_id> receive_message(const address& from,
                                                                   incoming<T>& room,
                                                                   const wait_limit* limit,
                                                                   std::source_location site) {
  static_assert(std::is_same_v<T, std::decay_t<T>>, "a message is a plain value");
  return exchange<plugin::message_interface::receive, T>(from, room.address(), limit, site);
}

}  // namespace detail

/// Blocks until the VP receives the value. A send that fails does not move from its argument.
template <class Source>
[[gnu::always_inline]] inline void send(
    const address& to, Source&& value,
    std::source_location site = std::source_location::current()) {
  detail::send_message(to, std::forward<Source>(value), nullptr, site);
}

/// The same, but returns false if `limit` comes first.
template <class Source>
[[nodiscard]] bool send(const address& to, Source&& value, const wait_limit& limit,
                        std::source_location site = std::source_location::current()) {
  return detail::send_message(to, std::forward<Source>(value), &limit, site);
}

/// Blocks until a `T` is sent to the caller from `from`. Waiting senders are served oldest first.
template <class T>
[[gnu::always_inline]] inline T receive(
    const address& from = {}, std::source_location site = std::source_location::current()) {
  detail::incoming<T> room;
  detail::receive_message(from, room, nullptr, site);
  return room.take();
}

/// The same, but returns nothing if `limit` comes first.
template <class T>
[[nodiscard]] std::optional<T> receive(
    const address& from, const wait_limit& limit,
    std::source_location site = std::source_location::current()) {
  detail::incoming<T> room;
  if (!detail::receive_message(from, room, &limit, site)) return std::nullopt;
  return room.template take<std::optional<T>>();
}

template <class T>
[[nodiscard]] std::optional<T> receive(
    const wait_limit& limit, std::source_location site = std::source_location::current()) {
  return receive<T>(address{}, limit, site);
}

/// As receive, and tells who sent it.
template <class T>
envelope<T> receive_envelope(const address& from = {},
                             std::source_location site = std::source_location::current()) {
  detail::incoming<T> room;
  return {*detail::receive_message(from, room, nullptr, site), room.take()};
}

template <class T>
[[nodiscard]] std::optional<envelope<T>> receive_envelope(
    const address& from, const wait_limit& limit,
    std::source_location site = std::source_location::current()) {
  detail::incoming<T> room;
  const std::optional<vp_id> sender = detail::receive_message(from, room, &limit, site);
  if (!sender) return std::nullopt;
  return envelope<T>{*sender, room.take()};
}

}  // namespace vms
