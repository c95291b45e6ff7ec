// Sockets, pipes and files, for which a VP waits while its core runs other work.
#pragma once

#include <unistd.h>

#include <cerrno>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <memory>
#include <optional>
#include <source_location>
#include <span>
#include <string>
#include <string_view>
#include <utility>

#include <vms/blocking.hpp>
#include <vms/detail/byte_range.hpp>
#include <vms/io_error.hpp>
#include <vms/plugin/interfaces/io.hpp>
#include <vms/wait_limit.hpp>

namespace vms::io {

class descriptor;

/// A TCP socket that listens at a numeric IPv4 or IPv6 address; port 0 picks a free one. Never
/// blocks. Throws usage_error for a bad address or port, io::error, or resource_error.
[[nodiscard]] inline descriptor listen(std::string_view host, int port);

/// Blocks until a TCP connection is made, or returns nothing if `limit` comes first. Throws as
/// listen does.
[[nodiscard]] inline std::optional<descriptor> connect(
    std::string_view host, int port, const wait_limit& limit,
    std::source_location site = std::source_location::current());

/// The same, with no limit but the system's.
[[nodiscard]] inline descriptor connect(
    std::string_view host, int port, std::source_location site = std::source_location::current());

/// Owns a file descriptor. Its calls block only the calling VP, task or plain thread, and may be
/// made by several at once. They throw io::error if the system refuses, or once it is closed.
///
/// A regular file is read and written through vms::blocking, which no limit can cut short.
class descriptor {
  using interface = plugin::io_interface;
  using room = detail::byte_range<std::byte>;
  using bytes = detail::byte_range<const std::byte>;
  using site_type = std::source_location;

 public:
  descriptor() noexcept = default;

  /// Takes over an open descriptor, and sets O_NONBLOCK on it until it and all the duplicates that
  /// were taken over are closed. If this throws, it is left open.
  explicit descriptor(int number) : descriptor(number, mode::is_restored) {}

  descriptor(descriptor&& other) noexcept : held_(std::exchange(other.held_, {})) {}
  descriptor& operator=(descriptor&& other) noexcept {
    descriptor old(std::move(other));
    std::swap(held_, old.held_);
    return *this;
  }
  ~descriptor() {
    try {
      close();
    } catch (const vms::error&) {
      plugin::report_unobserved(std::current_exception());
    }
  }

  /// Blocks until there are bytes, and returns how many it put in `buffer`; 0 at the end of input.
  [[nodiscard]] std::size_t read(room buffer, site_type site = site_type::current()) {
    return *read_some(buffer, nullptr, site);
  }
  /// The same, but returns nothing if `limit` comes first.
  [[nodiscard]] std::optional<std::size_t> read(room buffer, const wait_limit& limit,
                                                site_type site = site_type::current()) {
    return read_some(buffer, &limit, site);
  }

  /// Blocks until all of `data` is written. A peer that has gone gives an error, never SIGPIPE.
  void write(bytes data, site_type site = site_type::current()) { write_all(data, nullptr, site); }
  /// The same, and returns how many bytes were written: fewer than all if `limit` came first.
  [[nodiscard]] std::size_t write(bytes data, const wait_limit& limit,
                                  site_type site = site_type::current()) {
    return write_all(data, &limit, site);
  }

  /// Blocks until a connection comes. Throws resource_error if descriptors have run out.
  [[nodiscard]] descriptor accept(site_type site = site_type::current()) {
    return *accept(wait_limit(), site);
  }
  /// The same, but returns nothing if `limit` comes first.
  [[nodiscard]] std::optional<descriptor> accept(const wait_limit& limit,
                                                 site_type site = site_type::current()) {
    interface::accept request;
    if (!perform(request, &limit, site)) return std::nullopt;
    return adopt_or_close(request.number);
  }

  /// Block until a system call of your own would not. They return false if `limit` comes first.
  bool wait_readable(const wait_limit& limit = {}, site_type site = site_type::current()) {
    return perform(interface::wait{{}, false}, &limit, site);
  }
  bool wait_writable(const wait_limit& limit = {}, site_type site = site_type::current()) {
    return perform(interface::wait{{}, true}, &limit, site);
  }

  /// Closes it, and fails whoever waits on it. Never blocks, and does nothing the second time.
  void close() {
    if (held_.slot == nullptr) return;
    send(*held_.slot, interface::close{{}, held_.owner}, held_.at_close);
  }

  /// The port of an IP socket. Never blocks.
  [[nodiscard]] int local_port() const {
    interface::local_port request;
    perform(request, nullptr, site_type::current());
    return request.port;
  }

  /// The number that it was made with, or -1. Do not close that: a waiter would never learn of it.
  [[nodiscard]] int native_handle() const noexcept {
    return held_.slot != nullptr ? held_.slot->number : -1;
  }

 private:
  friend descriptor listen(std::string_view host, int port);
  friend std::optional<descriptor> connect(std::string_view host, int port, const wait_limit& limit,
                                           site_type site);

  /// Whether closing may have to clear O_NONBLOCK. A file never gets it, and what the plugin opens
  /// has it from the start.
  enum class mode : std::uint8_t { stays, is_restored };

  descriptor(int number, mode at_close) {
    plugin::object table;
    plugin::share_lock(table);
    interface::find_slot search {
      {}, number
    };
    plugin::call<interface>(table, search);
    interface::adopt adoption;
    send(*search.found, adoption, at_close);
    held_ = {search.found, adoption.owner, adoption.is_file,
             adoption.is_file ? mode::stays : at_close};
  }

  template <class Request>
  static void send(interface::slot& slot, Request&& request, mode at_close) {
    if (at_close == mode::stays) return plugin::call<interface>(slot, request);
    plugin::object table;
    plugin::share_lock(table);
    plugin::call<interface>(slot, table, request);
  }

  static descriptor adopt_or_close(int number) {
    try {
      return {number, mode::stays};
    } catch (...) {
      ::close(number);
      throw;
    }
  }

  static descriptor open_socket(std::string_view host, int port, bool listens) {
    plugin::object any;
    interface::open_socket request {
      {}, host, port, listens
    };
    plugin::call<interface>(any, request);
    return adopt_or_close(request.number);
  }

  /// Sends `request` until it is finished. Returns false if `limit` comes first.
  template <class Request>
  bool perform(Request&& request, const wait_limit* limit, site_type site) const {
    if (held_.slot == nullptr) throw error("this io::descriptor is empty or moved from", EBADF);
    // This object may be dropped between an event and the next attempt. The slot outlives it.
    interface::slot& slot = *held_.slot;
    request.owner = held_.owner;
    while (!request.finished) {
      if (limit == nullptr) {
        plugin::call<interface>(slot, request, site);
      } else if (plugin::call<interface>(slot, request, *limit, site) != wait_status::done) {
        return false;
      }
    }
    return true;
  }

  VMS_API std::optional<std::size_t> read_some(room buffer, const wait_limit* limit,
                                               site_type site);

  VMS_API std::size_t write_all(bytes data, const wait_limit* limit, site_type site);

  template <class Call, class Span>
  std::size_t on_file(Call call, Span span, const char* action, site_type site);

  struct holding {
    interface::slot* slot;
    std::uint64_t owner;
    bool is_file;
    mode at_close;
  };
  holding held_{};
};

inline descriptor listen(std::string_view host, int port) {
  return descriptor::open_socket(host, port, true);
}

inline std::optional<descriptor> connect(std::string_view host, int port, const wait_limit& limit,
                                         std::source_location site) {
  descriptor made = descriptor::open_socket(host, port, false);
  plugin::io_interface::connect request;
  if (!made.perform(request, &limit, site)) return std::nullopt;
  if (request.error == 0) return made;
  throw error("cannot connect to " + std::string(host) + " port " + std::to_string(port),
              request.error);
}

inline descriptor connect(std::string_view host, int port, std::source_location site) {
  return *connect(host, port, wait_limit(), site);
}

}  // namespace vms::io
