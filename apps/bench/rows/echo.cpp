// An echo server with a VP for each connection, and its clients, over loopback TCP. The time is per
// round trip.
#include <array>
#include <vector>

#include <vms/io.hpp>
#include <vms/vp.hpp>

#include "../row.hpp"

namespace vms::bench {
namespace {

constexpr int connections = 64;
constexpr int round_trips = 300;
using packet = std::array<char, 64>;

void serve(io::descriptor client) {
  std::array<char, 1024> buffer{};
  while (const std::size_t count = client.read(buffer))
    client.write(std::span(buffer).first(count));
}

void ask(io::descriptor& server) {
  packet question{};
  packet answer{};
  for (int trip = 0; trip < round_trips; ++trip) {
    question.fill(static_cast<char>(trip));
    server.write(question);
    for (std::span<char> left = answer; !left.empty();) {
      const std::size_t count = server.read(left);
      check(count != 0, "the server stays connected");
      left = left.subspan(count);
    }
    check(answer == question, "the answer repeats the question");
  }
}

void on_vms(trial& run) {
  run.on_vms([&] {
    io::descriptor listener = io::listen("127.0.0.1", 0);
    std::vector<vp> servers;
    std::vector<io::descriptor> sockets;
    for (int made = 0; made < connections; ++made) {
      sockets.push_back(io::connect("127.0.0.1", listener.local_port()));
      servers.emplace_back(serve, listener.accept());
    }
    run.measure(connections * round_trips, [&] {
      std::vector<vp> clients;
      clients.reserve(connections);
      for (io::descriptor& each : sockets) clients.emplace_back([&each] { ask(each); });
      for (vp& each : clients) each.join();
    });
  });
}

const bool added = add_row({"echo", on_vms, {go_peer("echo")}});

}  // namespace
}  // namespace vms::bench
