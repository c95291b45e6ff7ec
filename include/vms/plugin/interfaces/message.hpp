// The requests of the interface "message": channels, select, and messages between VPs.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <typeinfo>

#include <vms/plugin/request.hpp>

namespace vms::plugin {

struct message_interface {
  static constexpr const char* name = "message";
  static constexpr const char* default_implementation = "rendezvous";
  static constexpr std::uint32_t version = 1;

  /// How a handler moves values whose type it does not know.
  struct value_type {
    std::size_t size;
    void (*move)(void* room, void* value) noexcept;  ///< Constructs in `room`.
    void (*destroy)(void* value) noexcept;
  };

  // ---- Channels ----

  struct channel;
  struct select;

  enum class outcome : std::uint8_t { none, moved, closed };

  /// A send or a receive on a channel. As a case of a select it is never sent itself, but stands in
  /// the channel's queue for that select.
  struct transfer : request<channel> {
    void* value = nullptr;  ///< What to send, or room for what is received.
    select* case_of = nullptr;
    bool may_wait = true;
    outcome result = outcome::none;
  };

  struct channel : object {
    bool closed = false;
    wait_queue<transfer> senders;
    wait_queue<transfer> receivers;
    value_type type{};
    // A ring of `capacity` places, which holds `count` values from `oldest` on.
    std::size_t count = 0;
    std::size_t capacity = 0;
    std::size_t oldest = 0;
    std::byte* ring = nullptr;

    /// The place of the value that has `position` others before it.
    [[nodiscard]] void* place(std::size_t position) const noexcept {
      const std::size_t index = oldest + position;
      return ring + (index < capacity ? index : index - capacity) * type.size;
    }
  };

  struct channel_send : transfer {
    static constexpr const char* name = "channel.send";
  };
  struct channel_receive : transfer {
    static constexpr const char* name = "channel.receive";
  };
  struct channel_close : request<channel> {
    static constexpr const char* name = "channel.close";
  };

  // ---- Select. Its channels are under plugin::share_lock; it is sent to any such channel. For a
  // plugin with `few_fast_paths` they need not be: it is then sent, as is its withdrawal, to a
  // channel of its own, and handlers get at the others with master::reach. ----

  struct select_case : transfer {
    channel* target = nullptr;
    bool sends = false;
    bool enabled = true;
  };

  /// Gives at most one case a result.
  struct select : request<channel> {
    static constexpr const char* name = "channel.select";
    std::span<select_case> cases;
    bool may_wait = true;
    wait_queue<select> waiting{};
  };
  /// Must follow a select whose wait the core ended.
  struct select_withdraw : request<channel> {
    static constexpr const char* name = "channel.withdraw";
    std::span<select_case> cases;
  };

  // ---- Messages. They are sent to the peer's plugin::vp_object, and the requester's own as the
  // second; or to its own alone, when the peer is anyone. ----

  struct exchange : request<object> {
    vp_id peer;  ///< `vp_id{}` receives from anyone, and is then set to the sender.
    std::int64_t tag;
    const std::type_info* identity;
    const value_type* type;
    void* value;
    bool limited;                     ///< Whether it has a wait_limit.
    bool sends = false;               ///< The plugin's.
    exchange** registered = nullptr;  ///< The plugin's.
  };
  struct send : exchange {
    static constexpr const char* name = "message.send";
  };
  struct receive : exchange {
    static constexpr const char* name = "message.receive";
  };
  /// Must follow a send or a receive that did not succeed.
  struct withdraw : request<object> {
    static constexpr const char* name = "message.withdraw";
    exchange* failed;
  };

  using requests = request_list<channel_send, channel_receive, channel_close, select,
                                select_withdraw, send, receive, withdraw>;
};

}  // namespace vms::plugin
