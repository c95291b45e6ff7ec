// The contract of pipes, files and sockets. The sockets stay on the loopback interface.
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <array>
#include <string>

#include <vms/io.hpp>
#include <vms/vms.hpp>

#include "contracts/contract.hpp"

namespace vms::cli {
namespace {

struct pipe_ends {
  io::descriptor source;
  io::descriptor sink;
};

pipe_ends make_pipe() {
  std::array<int, 2> ends{};
  require(::pipe(ends.data()) == 0, "no pipe could be made");
  return {io::descriptor(ends[0]), io::descriptor(ends[1])};
}

std::string read_all(io::descriptor& source) {
  std::string text;
  std::array<char, 16384> piece{};
  while (const std::size_t count = source.read(piece)) text.append(piece.data(), count);
  return text;
}

void pipes_carry(std::size_t size) {
  pipe_ends ends = make_pipe();
  std::string sent(size, ' ');
  for (std::size_t at = 0; at < size; ++at) sent[at] = static_cast<char>(at % 251);
  parallel_invoke([&] { require(read_all(ends.source) == sent, "bytes were lost or changed"); },
                  [&] { ends.sink.write(sent), ends.sink.close(); });
}

void readiness_is_true() {
  pipe_ends ends = make_pipe();
  std::array<char, 4> piece{};
  require(!ends.source.read(piece, moment) && !ends.source.wait_readable(moment),
          "an empty pipe was readable");
  require(ends.sink.wait_writable(moment), "an empty pipe was not writable");
  parallel_invoke([&] { ends.source.wait_readable(); }, [&] { ends.sink.write("x"); });
  require(ends.source.read(piece, moment) == 1U, "a byte that was there was not read");
}

void closing_fails_waiters() {
  pipe_ends ends = make_pipe();
  const int number = ends.source.native_handle();
  parallel_invoke(
      [&] {
        require_throw<io::error>([&] { read_all(ends.source); }, "a read outlived the close");
      },
      [&] { ends.source.close(); });
  require(fcntl(number, F_GETFD) < 0, "the descriptor stayed open");
  require_throw<io::error>([&] { ends.sink.write("x"); }, "a write with no reader succeeded");
}

void files_are_read() {
  const int number = memfd_create("contract", MFD_CLOEXEC);
  require(pwrite(number, "text", 4, 0) == 4, "no file could be made");
  io::descriptor file(number);
  require(read_all(file) == "text", "bytes were lost or changed");
  file.close();
  require(fcntl(number, F_GETFD) < 0, "the descriptor stayed open");
}

void sockets_connect() {
  io::descriptor listener = io::listen("127.0.0.1", 0);
  const auto port = listener.local_port();
  require(port != 0 && !listener.accept(moment), "the listener had no port, or a stranger");
  parallel_invoke([&] { listener.accept().write("hello"); },
                  [&] {
                    io::descriptor socket = io::connect("127.0.0.1", port);
                    require(read_all(socket) == "hello", "bytes were lost or changed");
                  });
}

}  // namespace

contract io_contract() {
  return {
      {"a reader gets what is written, and then the end", [] { pipes_carry(3); }, rule::is_long},
      {"a write of more than a pipe holds waits for its reader", [] { pipes_carry(200'000); },
       rule::is_long},
      {"a wait ends when the descriptor is ready, or at its limit", &readiness_is_true,
       rule::is_long},
      {"close frees the descriptor, and fails those who wait on it", &closing_fails_waiters,
       rule::is_long},
      {"a regular file is read to its end", &files_are_read, rule::is_long},
      {"a connection is accepted, and carries bytes", &sockets_connect, rule::is_long}};
}

}  // namespace vms::cli
