#include <sys/resource.h>

#include <cstdio>

#include "sockets.hpp"
#include "support/support.hpp"

namespace vms::test {
namespace {

TEST(echo_example, holds_ten_thousand_connections) {
  constexpr int count = 10'000;
  rlimit limit{};
  getrlimit(RLIMIT_NOFILE, &limit);
  if (limit.rlim_max < count + 100) GTEST_SKIP() << "the hard limit on descriptors is too low";
  limit.rlim_cur = limit.rlim_max;
  setrlimit(RLIMIT_NOFILE, &limit);

  const std::string command =
      "exec timeout 120 '" ECHO_EXAMPLE "' --connections " + std::to_string(count);
  FILE* const server = popen(command.c_str(), "re");
  int port = 0;
  ASSERT_EQ(std::fscanf(server, "%d", &port), 1);
  vms::run([port] {
    std::vector<io::descriptor> sockets(count);
    for (io::descriptor& each : sockets) {
      each = io::connect(loopback, port);
      each.write("hello");
      ASSERT_EQ(read_up_to(each, 5), "hello");
    }
    for (int index = 0; index < count; ++index) sockets[index].write(std::to_string(count + index));
    for (int index = 0; index < count; ++index) {
      ASSERT_EQ(read_up_to(sockets[index], 5), std::to_string(count + index));
    }
  });
  EXPECT_EQ(pclose(server), 0);
}

TEST(echo_example, refuses_a_bad_address) {
  const outcome ended = execute({ECHO_EXAMPLE, "--host", "no address"});
  EXPECT_EQ(ended.status, 2);
  EXPECT_TRUE(contains(ended.err, "numeric"));
}

}  // namespace
}  // namespace vms::test
