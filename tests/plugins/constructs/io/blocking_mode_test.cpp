// What becomes of O_NONBLOCK on an open file that others share.
#include <fcntl.h>
#include <sys/eventfd.h>
#include <sys/socket.h>

#include "sockets.hpp"
#include "support/support.hpp"

namespace vms::test {
namespace {

bool is_blocking(int number) { return (fcntl(number, F_GETFL) & O_NONBLOCK) == 0; }

/// Blocking descriptors of several kinds. Those of a pipe share an inode, as do event counters.
struct originals {
  originals() {
    EXPECT_EQ(pipe(all.data()), 0);
    EXPECT_EQ(socketpair(AF_UNIX, SOCK_STREAM, 0, &all[2]), 0);
    all[4] = eventfd(0, 0);
    all[5] = eventfd(0, 0);
  }
  originals(const originals&) = delete;
  originals& operator=(const originals&) = delete;
  ~originals() {
    for (const int each : all) close(each);
  }

  std::array<int, 6> all{};
};

VMS_SUITE(blocking_mode);

TEST_P(blocking_mode, comes_back_when_the_last_duplicate_is_closed) {
  run([] {
    const originals shared;
    std::vector<std::array<io::descriptor, 2>> taken;
    taken.reserve(shared.all.size());
    for (const int each : shared.all) {
      taken.push_back({io::descriptor(dup(each)), io::descriptor(dup(each))});
    }
    for (std::size_t index = 0; index < taken.size(); ++index) {
      const int flags = fcntl(shared.all[index], F_GETFL);
      taken[index][index % 2].close();
      EXPECT_FALSE(is_blocking(shared.all[index])) << index;
      taken[index][1 - index % 2].close();
      EXPECT_EQ(fcntl(shared.all[index], F_GETFL), flags & ~O_NONBLOCK) << index;
    }
  });
}

TEST_P(blocking_mode, stays_off_if_it_was_off) {
  run([] {
    const originals shared;
    fcntl(shared.all[0], F_SETFL, O_NONBLOCK);
    io::descriptor(dup(shared.all[0])).close();
    EXPECT_FALSE(is_blocking(shared.all[0]));
  });
}

TEST_P(blocking_mode, holds_no_core_when_another_user_brings_it_back) {
  run([] {
    const originals shared;
    std::array<char, 8> buffer{};
    for (const int each : {shared.all[0], shared.all[2], shared.all[4]}) {
      io::descriptor taken(dup(each));
      fcntl(each, F_SETFL, 0);
      EXPECT_FALSE(taken.read(buffer, 0s));
      EXPECT_TRUE(is_blocking(each));
    }
    const std::string too_much(4 << 20, 'x');
    for (const int each : {shared.all[1], shared.all[3]}) {
      io::descriptor taken(dup(each));
      fcntl(each, F_SETFL, 0);
      EXPECT_LT(taken.write(too_much, 0s), too_much.size());
    }
    io::descriptor listener = io::listen(loopback, 0);
    fcntl(listener.native_handle(), F_SETFL, 0);
    EXPECT_FALSE(listener.accept(0s));
  });
}

}  // namespace
}  // namespace vms::test
