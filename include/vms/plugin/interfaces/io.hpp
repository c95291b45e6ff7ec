// The requests of the interface "io". Handlers make the system calls, none of which blocks, so a
// descriptor cannot be closed and its number reused in the middle of one.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

#include <vms/io_error.hpp>
#include <vms/plugin/request.hpp>

namespace vms::plugin {

struct io_interface {
  static constexpr const char* name = "io";
  static constexpr const char* default_implementation = "epoll";
  static constexpr std::uint32_t version = 1;

  struct operation;

  /// The state of one descriptor number. It lasts as long as the process, so that an event which
  /// arrives after a close still has somewhere to go.
  struct slot : object {
    int number = -1;
    std::uint64_t owner = 0;  ///< Changes at each adoption and close.
    wait_queue<operation> readers;
    wait_queue<operation> writers;
    std::uint64_t watcher = 0;  ///< The plugin instance that gets its events.
    int borrowers = 0;
    bool close_when_returned = false;
    bool is_socket = false;
    bool short_read_drains = false;
    bool drained = false;  ///< Nothing can be read before the next event.
  };

  /// Sent to any object under plugin::share_lock.
  struct find_slot : request<object> {
    static constexpr const char* name = "io.find_slot";
    int number;
    slot* found = nullptr;
  };
  /// Sent to any object. Makes a TCP socket that listens, or that has begun to connect.
  struct open_socket : request<object> {
    static constexpr const char* name = "io.open_socket";
    std::string_view host;
    int port;
    bool listens;
    int number = -1;
  };
  /// For a descriptor that the program opened, this and `close` have a second object, which is
  /// under plugin::share_lock. They can then keep track of duplicates, and undo O_NONBLOCK.
  struct adopt : request<slot> {
    static constexpr const char* name = "io.adopt";
    std::uint64_t owner = 0;
    bool is_file = false;  ///< It has no readiness to wait for, and must be borrowed.
  };

  /// A request of a slot's owner. One that returns unfinished is to be sent again.
  struct operation : request<slot> {
    static constexpr wait_kind waits = wait_kind::event;
    std::uint64_t owner = 0;
    bool finished = false;
  };
  struct read : operation {
    static constexpr const char* name = "io.read";
    std::span<std::byte> room;
    bool limited;
    std::size_t count = 0;
  };
  struct write : operation {
    static constexpr const char* name = "io.write";
    std::span<const std::byte> left;
  };
  struct accept : operation {
    static constexpr const char* name = "io.accept";
    int number = -1;
  };
  struct connect : operation {
    static constexpr const char* name = "io.connect";
    int error = 0;
  };
  struct wait : operation {
    static constexpr const char* name = "io.wait";
    bool to_write;
  };
  struct local_port : operation {
    static constexpr const char* name = "io.local_port";
    int port = 0;
  };
  /// Keeps the number open until `give_back`, for a system call that blocks.
  struct borrow : operation {
    static constexpr const char* name = "io.borrow";
  };
  struct give_back : request<slot> {
    static constexpr const char* name = "io.give_back";
  };
  struct close : request<slot> {
    static constexpr const char* name = "io.close";
    std::uint64_t owner;
  };
  /// Sent by the plugin's poll.
  struct notify : request<slot> {
    static constexpr const char* name = "io.notify";
    std::uint32_t events;
  };

  using requests = request_list<find_slot, open_socket, adopt, read, write, accept, connect, wait,
                                local_port, borrow, give_back, close, notify>;
};

}  // namespace vms::plugin
