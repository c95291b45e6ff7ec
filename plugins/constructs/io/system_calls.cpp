#include "system_calls.hpp"

#include <fcntl.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <memory>

#include <vms/io_error.hpp>

namespace vms::epoll {
namespace {

template <class Call>
std::optional<std::size_t> attempt(std::string_view action, int number, Call call) {
  for (;;) {
    const ssize_t result = call();
    if (result >= 0) return static_cast<std::size_t>(result);
    if (errno == EAGAIN) return std::nullopt;
    if (errno != EINTR) fail(action, number);
  }
}

int socket_option(int number, int option) {
  int value = 0;
  socklen_t size = sizeof value;
  if (getsockopt(number, SOL_SOCKET, option, &value, &size) != 0) fail("cannot examine", number);
  return value;
}

/// For a call that has no MSG_DONTWAIT. Another process that shares the open file may have cleared
/// O_NONBLOCK since the adoption, and then expects it to stay clear.
template <class Call>
auto without_blocking(int number, Call call) {
  if (!make_non_blocking(number)) return call();
  const auto result = call();
  const int error = errno;
  fcntl(number, F_SETFL, fcntl(number, F_GETFL) & ~O_NONBLOCK);
  errno = error;
  return result;
}

/// Whether accept failed for a connection that was queued, which is no concern of the listener's.
bool is_error_of_connection(int listener, int error) {
  switch (error) {
    case ECONNABORTED:
    case EHOSTDOWN:
    case EHOSTUNREACH:
    case ENETDOWN:
    case ENETUNREACH:
    case ENONET:
    case ENOPROTOOPT:
    case EPROTO:
      return true;
    case EOPNOTSUPP:  // It is also what a datagram socket says, every time.
      return socket_option(listener, SO_ACCEPTCONN) != 0;
    default:
      return false;
  }
}

/// A pipe has no MSG_NOSIGNAL, so this holds SIGPIPE back and takes the one that the write raises.
ssize_t write_without_signal(int number, std::span<const std::byte> data) {
  sigset_t broken_pipe;
  sigset_t before;
  sigemptyset(&broken_pipe);
  sigaddset(&broken_pipe, SIGPIPE);
  pthread_sigmask(SIG_BLOCK, &broken_pipe, &before);
  const ssize_t count = write(number, data.data(), data.size());
  const int error = errno;
  // A write that loses its reader half-way raises the signal too, yet reports a count.
  if (count < 0 ? error == EPIPE : static_cast<std::size_t>(count) < data.size()) {
    const timespec at_once{};
    sigtimedwait(&broken_pipe, nullptr, &at_once);
  }
  pthread_sigmask(SIG_SETMASK, &before, nullptr);
  errno = error;
  return count;
}

using address = std::unique_ptr<addrinfo, void (*)(addrinfo*)>;

address parse_address(const std::string& host, int port) {
  if (port < 0 || port > 65535) {
    throw usage_error(std::to_string(port) + " is not a port; use one from 0 to 65535");
  }
  addrinfo wanted{};
  wanted.ai_flags = AI_NUMERICHOST | AI_NUMERICSERV;
  wanted.ai_socktype = SOCK_STREAM;
  addrinfo* found = nullptr;
  if (host.find('\0') != std::string::npos ||
      getaddrinfo(host.c_str(), std::to_string(port).c_str(), &wanted, &found) != 0) {
    throw usage_error("'" + host + "' is not a numeric IP address such as 127.0.0.1 or ::1; " +
                      "look a name up first, inside vms::blocking");
  }
  return {found, freeaddrinfo};
}

bool start(int number, const addrinfo& where, bool listens) {
  const int on = 1;
  // Accepted sockets inherit this. Without it a small reply can wait for a delayed acknowledgement.
  if (setsockopt(number, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) != 0) return false;
  if (!listens) {
    return connect(number, where.ai_addr, where.ai_addrlen) == 0 || errno == EINPROGRESS ||
           errno == EINTR;
  }
  return setsockopt(number, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) == 0 &&
         bind(number, where.ai_addr, where.ai_addrlen) == 0 && listen(number, SOMAXCONN) == 0;
}

}  // namespace

void fail(std::string_view action, int number) {
  const int error = errno;
  std::string text(action);
  if (number >= 0) text += " descriptor " + std::to_string(number);
  if (error == EMFILE || error == ENFILE) {
    throw resource_error(text + ": too many descriptors are open; raise the limit with ulimit -n");
  }
  throw io::error(text, error);
}

bool make_non_blocking(int number) {
  const int flags = fcntl(number, F_GETFL);
  if ((flags & O_NONBLOCK) != 0) return false;
  if (fcntl(number, F_SETFL, flags | O_NONBLOCK) != 0) fail("cannot set O_NONBLOCK on", number);
  return true;
}

descriptor_kind kind_of(int number) {
  struct stat status {};
  if (fstat(number, &status) != 0) fail("cannot take over", number);
  if (S_ISREG(status.st_mode) || S_ISBLK(status.st_mode)) return descriptor_kind::file;
  if (!S_ISSOCK(status.st_mode)) return descriptor_kind::other;
  const bool tcp = socket_option(number, SO_PROTOCOL) == IPPROTO_TCP &&
                   socket_option(number, SO_TYPE) == SOCK_STREAM;
  return tcp ? descriptor_kind::tcp_socket : descriptor_kind::other_socket;
}

std::optional<std::size_t> read_some(int number, bool is_socket, std::span<std::byte> room) {
  return attempt("cannot read from", number, [&] {
    return is_socket
               ? recv(number, room.data(), room.size(), MSG_DONTWAIT)
               : without_blocking(number, [&] { return read(number, room.data(), room.size()); });
  });
}

std::optional<std::size_t> write_some(int number, bool is_socket, std::span<const std::byte> data) {
  return attempt("cannot write to", number, [&] {
    return is_socket ? send(number, data.data(), data.size(), MSG_NOSIGNAL | MSG_DONTWAIT)
                     : without_blocking(number, [&] { return write_without_signal(number, data); });
  });
}

std::optional<int> accept_one(int number) {
  const auto accepted = attempt("cannot accept on", number, [&] {
    for (;;) {
      const int made = without_blocking(
          number, [&] { return accept4(number, nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC); });
      if (made >= 0 || !is_error_of_connection(number, errno)) return made;
    }
  });
  return accepted ? std::optional(static_cast<int>(*accepted)) : std::nullopt;
}

bool is_ready(int number, bool to_write) {
  pollfd asked{number, static_cast<short>(to_write ? POLLOUT : POLLIN), 0};
  return attempt("cannot poll", number, [&] { return poll(&asked, 1, 0); }) == 1U;
}

int open_socket(std::string_view host, int port, bool listens) {
  const address where = parse_address(std::string(host), port);
  const std::string action = (listens ? "cannot listen at " : "cannot connect to ") +
                             std::string(host) + " port " + std::to_string(port);
  const int number = socket(where->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
  if (number < 0) fail(action);
  if (start(number, *where, listens)) return number;
  const int error = errno;
  close(number);
  throw io::error(action, error);
}

int connection_error(int number) { return socket_option(number, SO_ERROR); }

int local_port(int number) {
  union {
    sockaddr any;
    sockaddr_in v4;
    sockaddr_in6 v6;
  } bound{};
  socklen_t size = sizeof bound;
  if (getsockname(number, &bound.any, &size) != 0) fail("cannot find the port of", number);
  if (bound.any.sa_family == AF_INET) return ntohs(bound.v4.sin_port);
  if (bound.any.sa_family == AF_INET6) return ntohs(bound.v6.sin6_port);
  throw io::error("descriptor " + std::to_string(number) + " has no port", EAFNOSUPPORT);
}

}  // namespace vms::epoll
