// An echo server with a VP for each connection.
#include <CLI/CLI.hpp>
#include <sys/resource.h>

#include <array>
#include <cstdint>
#include <iostream>
#include <list>

#include <vms/io.hpp>
#include <vms/runtime.hpp>
#include <vms/vp.hpp>

namespace {

using namespace std::chrono_literals;

void echo(vms::io::descriptor client) {
  std::array<char, 2048> buffer;
  try {
    while (const std::size_t count = client.read(buffer)) {
      client.write(std::span(buffer).first(count));
    }
  } catch (const vms::io::error&) {
    return;  // The client went away without waiting for its echo.
  }
}

/// Serves `total` connections, and returns when they have all ended.
void serve(vms::io::descriptor listener, std::uint64_t total) {
  std::list<vms::vp> sessions;
  std::size_t sweep_at = 64;
  for (std::uint64_t served = 0; served < total;) {
    try {
      sessions.emplace_back(echo, listener.accept());
      ++served;
    } catch (const vms::resource_error& full) {
      std::cerr << "vms-echo: " << full.what() << '\n';
      vms::this_vp::sleep_for(1s);  // New clients queue in the kernel until others have left.
      sweep_at = 0;
    }
    if (sessions.size() >= sweep_at) {
      sessions.remove_if([](vms::vp& each) { return each.join(0s); });
      sweep_at = 2 * sessions.size() + 64;
    }
  }
  listener.close();
}

void allow_all_descriptors() {
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
  limit.rlim_cur = limit.rlim_max;
  setrlimit(RLIMIT_NOFILE, &limit);
}

}  // namespace

int main(int argc, char** argv) {
  CLI::App app("Sends back whatever it is sent over TCP. Prints the port that it listens on.");
  std::string host = "127.0.0.1";
  int port = 0;
  std::uint64_t total = UINT64_MAX;
  app.add_option("--host", host, "The numeric address to listen at")->capture_default_str();
  app.add_option("--port", port, "Default: any free one")->check(CLI::Range(0, 65535));
  app.add_option("--connections", total, "End after serving so many")->check(CLI::PositiveNumber);
  try {
    app.parse(argc, argv);
    allow_all_descriptors();
    vms::run([&] {
      vms::io::descriptor listener = vms::io::listen(host, port);
      std::cout << listener.local_port() << '\n' << std::flush;
      serve(std::move(listener), total);
    });
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  } catch (const vms::error& error) {
    std::cerr << "vms-echo: " << error.what() << '\n';
    return dynamic_cast<const vms::usage_error*>(&error) != nullptr ? 2 : 1;
  }
}
