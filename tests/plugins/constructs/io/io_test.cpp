#include <fcntl.h>
#include <sys/resource.h>
#include <sys/socket.h>

#include <atomic>
#include <csignal>
#include <thread>

#include "sockets.hpp"
#include "support/support.hpp"

namespace vms::test {
namespace {

struct connection {
  io::descriptor near;  // The end to write to.
  io::descriptor far;
};

connection tcp_link() {
  io::descriptor listener = io::listen(loopback, 0);
  io::descriptor near = io::connect(loopback, listener.local_port());
  const int small = 16 * 1024;
  setsockopt(near.native_handle(), SOL_SOCKET, SO_SNDBUF, &small, sizeof small);
  return {std::move(near), listener.accept()};
}

connection pipe_link() {
  std::array<int, 2> ends{};
  EXPECT_EQ(pipe2(ends.data(), O_CLOEXEC), 0);
  return {io::descriptor(ends[1]), io::descriptor(ends[0])};
}

connection local_link(int type = SOCK_STREAM) {
  std::array<int, 2> ends{};
  EXPECT_EQ(socketpair(AF_UNIX, type | SOCK_CLOEXEC, 0, ends.data()), 0);
  return {io::descriptor(ends[0]), io::descriptor(ends[1])};
}

std::array<connection, 3> links() { return {tcp_link(), pipe_link(), local_link()}; }

/// More than any of the links can hold, so that writes fall short.
const std::string& long_text() {
  static const std::string text = [] {
    std::string made;
    for (int number = 0; made.size() < 600'000; ++number) made += std::to_string(number);
    return made;
  }();
  return text;
}

void transfer_long_text(connection& both) {
  const vp writer([&] {
    both.near.write(long_text());
    both.near.close();
  });
  EXPECT_TRUE(read_up_to(both.far, long_text().size() + 1) == long_text());
}

VMS_SUITE(descriptors);

TEST_P(descriptors, carry_all_bytes_and_then_the_end) {
  run([] {
    for (connection& each : links()) transfer_long_text(each);
  });
}

TEST_P(descriptors, serve_many_clients_at_once) {
  run([] {
    io::descriptor listener = io::listen(loopback, 0);
    std::vector<vp> clients(8);
    for (vp& each : clients) {
      each = vp([port = listener.local_port()] {
        io::descriptor server = io::connect(loopback, port);
        for (int round = 100; round < 120; ++round) {
          server.write(std::to_string(round));
          EXPECT_EQ(read_up_to(server, 3), std::to_string(round));
        }
      });
    }
    std::vector<vp> sessions(clients.size());
    for (vp& each : sessions) {
      each = vp([client = listener.accept()]() mutable {
        std::array<char, 16> buffer{};
        while (const auto count = client.read(buffer)) client.write(std::span(buffer).first(count));
      });
    }
  });
}

TEST_P(descriptors, give_up_on_a_time_out_or_a_stop_and_lose_nothing) {
  run([] {
    io::descriptor listener = io::listen(loopback, 0);
    connection both = pipe_link();
    std::array<char, 8> buffer{};
    EXPECT_FALSE(listener.accept(200us));
    EXPECT_FALSE(both.far.read(buffer, 200us));
    EXPECT_FALSE(both.far.wait_readable(0s));
    {
      const vp stopped([&](const std::stop_token& stop) {
        EXPECT_FALSE(both.far.read(buffer, stop));
        EXPECT_FALSE(listener.accept(stop));
      });
      this_vp::yield();
    }
    const std::size_t written = both.near.write(long_text(), 200us);
    EXPECT_GT(written, 0);
    EXPECT_LT(written, long_text().size());
    EXPECT_FALSE(both.near.wait_writable(0s));
    EXPECT_TRUE(both.far.wait_readable());
    both.near.close();
    EXPECT_TRUE(read_up_to(both.far, long_text().size()) == long_text().substr(0, written));
  });
}

TEST_P(descriptors, fail_their_waiters_when_closed) {
  run([] {
    connection both = local_link();
    const auto fails = [](auto wait) { EXPECT_TRUE(throws<io::error>(wait, "has been closed")); };
    const vp reader([&] { fails([&] { read_up_to(both.near, 1); }); });
    const vp writer([&] { fails([&] { both.near.write(long_text()); }); });
    this_vp::yield();
    both.near.close();
    connection same_number = local_link();
    same_number.far.write("x");
    both.near.close();
    EXPECT_EQ(read_up_to(same_number.near, 1), "x");
  });
}

TEST_P(descriptors, report_a_peer_that_left_without_a_signal) {
  run([] {
    for (connection& each : links()) {
      const vp leaver([&] {
        each.far.wait_readable();
        each.far.close();
      });
      EXPECT_TRUE(throws<io::error>([&] { each.near.write(long_text()); }, "cannot write"));
    }
  });
}

TEST_P(descriptors, are_noticed_by_busy_masters) {
  run([] {
    connection both = pipe_link();
    std::atomic<bool> heard = false;
    std::vector<vp> busy(core_count() * 2);
    for (vp& each : busy) {
      each = vp([&] {
        while (!heard) this_vp::yield();
      });
    }
    const vp writer([&] {
      this_vp::yield();
      both.near.write("x");
    });
    EXPECT_EQ(read_up_to(both.far, 1), "x");
    heard = true;
  });
}

// Hazards 7 and 15.
TEST(io_wait, is_no_deadlock_and_lets_masters_sleep) {
  runtime alive(on_cores(2));
  connection both = pipe_link();
  vp reader([&] { EXPECT_EQ(read_up_to(both.far, 1), "x"); });
  const auto processor_time = [] { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; };
  const double before = processor_time();
  std::this_thread::sleep_for(400ms);
  EXPECT_LT(processor_time() - before, 0.1);
  EXPECT_EQ(::write(both.near.native_handle(), "x", 1), 1);
  reader.join();
}

TEST(io_wait, works_on_a_plain_thread_and_in_a_later_runtime) {
  connection both;
  for (int round = 0; round < 2; ++round) {
    runtime alive(on_cores(1));
    if (round == 0) both = tcp_link();
    const vp writer([&] {
      this_vp::sleep_for(1ms);
      both.near.write("ab");
    });
    EXPECT_EQ(read_up_to(both.far, 2), "ab");
    if (round == 1) both = {};
  }
}

TEST(io_wait, goes_on_after_signals) {
  struct sigaction interrupt {};
  struct sigaction before {};
  interrupt.sa_handler = [](int /*signal*/) {};
  sigaction(SIGUSR1, &interrupt, &before);
  std::atomic<pthread_t> master{};
  options chosen = on_cores(1);
  chosen.on_master_start = [&](int /*core*/) { master = pthread_self(); };
  vms::run(chosen, [&] {
    connection both = pipe_link();
    const std::jthread sender([&] {
      for (int count = 0; count < 50; ++count) {
        pthread_kill(master, SIGUSR1);
        std::this_thread::sleep_for(200us);
        if (count % 10 == 9) both.near.write("x");
      }
    });
    EXPECT_EQ(read_up_to(both.far, 5), "xxxxx");
  });
  sigaction(SIGUSR1, &before, nullptr);
}

TEST(io_wait, fails_if_its_descriptor_is_dropped_just_after_an_event) {
  vms::run(on_cores(1), [] {
    connection both = pipe_link();
    bool dropped = false;
    const auto read_and_drop = [&] {
      try {
        EXPECT_EQ(read_up_to(both.far, 1), "x");
        both.far = {};
      } catch (const io::error& error) {
        dropped = error.code() == std::errc::bad_file_descriptor;
      }
    };
    vp first(read_and_drop);
    vp second(read_and_drop);
    this_vp::yield();
    both.near.write("x");
    first.join();
    second.join();
    EXPECT_TRUE(dropped);
  });
}

TEST(io_read, finds_what_follows_a_short_read) {
  vms::run(on_cores(1), [] {
    std::array<char, 64> buffer{};
    connection stream = tcp_link();
    const vp writer([&] {
      stream.near.write("last");
      stream.near.close();
    });
    EXPECT_EQ(stream.far.read(buffer), 4);
    EXPECT_EQ(stream.far.read(buffer), 0);

    connection packets = local_link(SOCK_DGRAM);
    packets.near.write("a");
    packets.near.write("bc");
    EXPECT_EQ(packets.far.read(buffer), 1);
    EXPECT_EQ(packets.far.read(buffer, 0s), 2);
  });
}

TEST(io_file, is_written_and_read) {
  const scratch_folder folder;
  const std::string path = folder.write("file", "");
  vms::run([&] {
    io::descriptor(open(path.c_str(), O_WRONLY | O_CLOEXEC)).write(long_text());
    io::descriptor file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
    EXPECT_TRUE(read_up_to(file, long_text().size() + 1) == long_text());
    EXPECT_TRUE(throws<io::error>([&] { file.write("x"); }, "cannot write to a file"));
    file.close();
    EXPECT_EQ(fcntl(file.native_handle(), F_GETFD), -1);
  });
}

TEST(io_connect, times_out_on_a_full_queue_and_reports_a_refusal) {
  vms::run([] {
    io::descriptor listener = io::listen(loopback, 0);
    const int port = listener.local_port();
    ::listen(listener.native_handle(), 0);
    const io::descriptor queued = io::connect(loopback, port);
    listener.wait_readable();
    EXPECT_FALSE(io::connect(loopback, port, 5ms));

    // The port of a connected socket is this test's own, and nobody listens on it.
    try {
      [[maybe_unused]] const io::descriptor refused = io::connect(loopback, queued.local_port());
      ADD_FAILURE() << "it connected";
    } catch (const io::error& error) {
      EXPECT_EQ(error.code(), std::errc::connection_refused);
      EXPECT_TRUE(contains(error.what(), "127.0.0.1 port"));
    }
  });
}

TEST(io_misuse, is_named) {
  vms::run([] {
    const auto listen = [](const char* host, int port) {
      return [=] { return io::listen(host, port); };
    };
    io::descriptor listener = io::listen(loopback, 0);
    EXPECT_TRUE(throws<usage_error>(listen("no address", 0), "numeric"));
    EXPECT_TRUE(throws<usage_error>(listen(loopback, 65536), "not a port"));
    EXPECT_TRUE(throws<io::error>(listen(loopback, listener.local_port()), "in use"));
    EXPECT_TRUE(throws<io::error>([] { io::descriptor(-1).close(); }, "negative"));
    EXPECT_TRUE(throws<io::error>([] { io::descriptor().write("x"); }, "empty"));
    EXPECT_TRUE(throws<io::error>([] { return pipe_link().far.accept(); }, "cannot accept"));
    if (sanitized()) return;  // The sanitizers need descriptors of their own.

    const io::descriptor client = io::connect(loopback, listener.local_port());
    rlimit limit{};
    getrlimit(RLIMIT_NOFILE, &limit);
    const rlimit none{0, limit.rlim_max};
    setrlimit(RLIMIT_NOFILE, &none);
    EXPECT_TRUE(throws<resource_error>([&] { return listener.accept(); }, "ulimit"));
    setrlimit(RLIMIT_NOFILE, &limit);
    EXPECT_TRUE(listener.accept(1h));
  });
}

TEST(a_thread_that_waits_for_io, keeps_the_default_runtime_from_giving_way) {
  connection link = pipe_link();
  std::thread reader([&] {
    std::array<char, 1> byte{};
    EXPECT_EQ(link.far.read(byte), 1U);
  });
  while (dump().find(" waits in io.") == std::string::npos) {
  }
  EXPECT_TRUE(throws<usage_error>([] { run([] {}); }, "waits for I/O"));
  link.near.write(std::array{'x'});
  reader.join();
}

}  // namespace
}  // namespace vms::test
