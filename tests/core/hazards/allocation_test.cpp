#include <vms/spawn.hpp>

#include "support/count_allocations.hpp"
#include "support/support.hpp"

namespace vms::test {

TEST(steady_state, allocates_nothing_to_spawn_start_yield_or_sleep) {
  run(on_cores(1), [] {
    const auto work = [] {
      parallel_for(0, 100, [](int) { this_vp::yield(); });
      task_group children;
      for (int count = 0; count < 50; ++count) children.spawn([] {});
      vp([] { this_vp::sleep_for(1us); }).join();
      children.sync();
    };
    for (int round = 0; round < 10; ++round) work();
    const long before = allocations;
    for (int round = 0; round < 10; ++round) work();
    EXPECT_EQ(allocations - before, 0);
  });
}

}  // namespace vms::test
