#include <sys/socket.h>
#include <sys/syscall.h>

#include <atomic>

#include "sockets.hpp"
#include "support/support.hpp"

namespace {
std::atomic<int> next_accept_error = 0;
}  // namespace

extern "C" VMS_API int accept4(int number, sockaddr* peer, socklen_t* size, int flags) {
  if (const int error = next_accept_error.exchange(0); error != 0) {
    errno = error;
    return -1;
  }
  return static_cast<int>(syscall(SYS_accept4, number, peer, size, flags));
}

namespace vms::test {
namespace {

TEST(accepting, passes_over_the_errors_of_a_queued_connection) {
  run([] {
    io::descriptor listener = io::listen(loopback, 0);
    for (const int error : {ECONNABORTED, ENETDOWN, EPROTO, ENOPROTOOPT, EHOSTDOWN, ENONET,
                            EHOSTUNREACH, EOPNOTSUPP, ENETUNREACH}) {
      const io::descriptor client = io::connect(loopback, listener.local_port());
      next_accept_error = error;
      EXPECT_NO_THROW(static_cast<void>(listener.accept())) << error;
      EXPECT_EQ(next_accept_error, 0);
    }
  });
}

TEST(accepting, reports_the_errors_of_the_listener) {
  run([] {
    io::descriptor datagrams(socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0));
    EXPECT_TRUE(throws<io::error>([&] { return datagrams.accept(); }, "not supported"));
    next_accept_error = EPERM;
    EXPECT_TRUE(throws<io::error>([] { return io::listen(loopback, 0).accept(); }, "permitted"));
  });
}

}  // namespace
}  // namespace vms::test
