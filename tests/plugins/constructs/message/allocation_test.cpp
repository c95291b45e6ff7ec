#include <vms/message.hpp>

#include "support/count_allocations.hpp"
#include "support/support.hpp"

namespace vms::test {
namespace {

TEST(message_steady_state, allocates_nothing) {
  vms::run(on_cores(1), [] {
    channel<int> direct;
    channel<int> buffered(4);
    const vp partner([&, home = this_vp::id()] {
      while (const std::optional<int> number = direct.receive()) {
        buffered.send(*number);
        send(home, receive<int>());
      }
    });
    const auto round = [&] {
      const auto check = [](std::optional<int> got) { EXPECT_EQ(got, 1); };
      direct.send(1);
      select(1h, on_receive(buffered, check), on_receive(direct, check));
      send(partner.id(), 2);
      EXPECT_EQ(receive<int>(partner.id(), 1h), 2);
    };
    ASSERT_GT(allocations, 0);
    for (int warm_up = 0; warm_up < 3; ++warm_up) round();
    const long before = allocations;
    for (int count = 0; count < 1000; ++count) round();
    EXPECT_EQ(allocations, before);
    direct.close();
  });
}

}  // namespace
}  // namespace vms::test
