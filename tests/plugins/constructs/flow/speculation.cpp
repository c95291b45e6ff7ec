#include "flow_test.hpp"

namespace vms::test {
namespace {

var<bool> below(flow& program, const var<int>& value, int limit) {
  return program.call([limit](int now) { return now < limit; }, value);
}

TEST_P(flows, a_loop_runs_ahead_and_drops_the_work_past_its_exit) {
  run([] {
    door ran_ahead;
    std::vector<int> printed;
    int in_place = 0;
    int index = 0;
    var<int> count = 0;
    var<int> not_carried;
    flow program;
    const auto body = [&] {
      const int own = ++index;
      count = program.call(increment, count);
      if (own == 5) program.task([&] { ran_ahead.open(), failing("past the exit")(); });
      program.task([&] { ++in_place; }, inout(in_place));
      not_carried = program.ordered([&](int now) { return printed.push_back(now), now; }, count);
      return program.call([&, own] { return own == 3 ? ran_ahead.pass(), false : true; });
    };
    EXPECT_EQ(program.speculate(2, body, count, index), 3U);
    program.wait();
    EXPECT_EQ(index, 3);
    EXPECT_EQ(count.get(), 3);
    EXPECT_EQ(in_place, 3);
    EXPECT_EQ(printed, (std::vector{1, 2, 3}));
    EXPECT_TRUE(throws<usage_error>([&] { not_carried.get(); }, "past the exit of a speculative"));
  });
}

TEST_P(flows, a_loop_throws_only_what_the_sequential_loop_would) {
  run([] {
    flow program;
    const auto loop_to = [&](int limit) {
      var<int> count = 0;
      const auto body = [&] {
        if (count.get() == 4) throw std::runtime_error("fifth");
        count = program.call(increment, count);
        return below(program, count, limit);
      };
      return program.speculate(8, body, count);
    };
    EXPECT_EQ(loop_to(4), 4U);
    EXPECT_TRUE(throws<std::runtime_error>([&] { loop_to(5); }, "fifth"));
    program.wait();

    const auto undecidable = [&] { return below(program, program.call(failing("condition")), 1); };
    EXPECT_TRUE(
        throws<std::runtime_error>([&] { program.speculate(3, undecidable); }, "condition"));
    EXPECT_TRUE(throws<std::runtime_error>([&] { program.wait(); }, "condition"));
  });
}

TEST_P(flows, a_wait_past_the_exit_loses_no_error) {
  run([] {
    door second_iteration;
    flow program;
    program.task(failing("before the loop"));
    bool first = true;
    program.speculate(1, [&] {
      if (!std::exchange(first, false)) second_iteration.open(), program.wait();
      return program.call([&] { return second_iteration.pass(), false; });
    });
    EXPECT_TRUE(throws<std::runtime_error>([&] { program.wait(); }, "before the loop"));
  });
}

}  // namespace
}  // namespace vms::test
