#include "flow_test.hpp"

namespace vms::test {
namespace {

TEST_P(flows, an_error_skips_dependants_and_later_output_only) {
  run([] {
    std::string log;
    int spoiled = 0;
    int sound = 0;
    flow program;
    program.ordered([&] { log += "before "; });
    const var<int> bad = program.call(failing("broken"));
    const var<int> derived = program.call(increment, bad);
    program.task([&](int) { spoiled = 1; }, derived, out(spoiled), in(sound));
    program.task([&] { spoiled = 2; }, inout(spoiled));
    program.task([&] { sound = 3; }, inout(sound));
    program.ordered([&] { log += "after "; });
    EXPECT_TRUE(throws<std::runtime_error>([&] { derived.get(); }, "broken"));
    EXPECT_TRUE(throws<std::runtime_error>([&] { program.wait(); }, "broken"));
    EXPECT_EQ(spoiled, 0);
    EXPECT_EQ(sound, 3);

    program.ordered([&] { log += "again"; }, inout(spoiled));
    program.wait();
    EXPECT_EQ(log, "before again");
  });
}

TEST_P(flows, wait_throws_the_first_error_in_program_order) {
  run([] {
    door slow;
    flow program;
    program.task([&] { slow.pass(), failing("first")(); });
    program.call(failing("second")).wait();
    EXPECT_FALSE(program.failed());
    slow.open();
    while (!program.failed()) program.call([] {}).wait();
    EXPECT_TRUE(throws<std::runtime_error>([&] { program.wait(); }, "first"));
    EXPECT_FALSE(program.failed());
  });
}

TEST_P(flows, an_error_that_nobody_saw_ends_the_run) {
  const auto unseen = [] { flow().task(failing("unseen")); };
  EXPECT_TRUE(throws<std::runtime_error>([&] { run(unseen); }, "unseen"));
  run([] { EXPECT_THROW(flow().call(failing("seen")).get(), std::runtime_error); });
}

TEST(flow_errors, too_many_spoiled_addresses_spoil_all) {
  run(on_cores(1), [] {
    std::vector<char> cells(70'000);
    std::vector<data_access> writes;
    writes.reserve(cells.size());
    for (char& cell : cells) writes.push_back(out(cell));
    flow program;
    program.task(failing("wide"), writes);
    program.task([&] { cells.back() = 1; }, inout(cells.back()));
    EXPECT_TRUE(throws<std::runtime_error>([&] { program.wait(); }, "wide"));
    EXPECT_EQ(cells.back(), 0);
  });
}

TEST(flow_errors, misuse_is_named_and_loses_nothing) {
  run(on_cores(2), [] {
    EXPECT_TRUE(throws<usage_error>([] { flow(0).wait(); }, "window"));
    EXPECT_TRUE(throws<usage_error>([] { flow(SIZE_MAX).wait(); }, "window"));
    EXPECT_TRUE(throws<usage_error>([] { var<int>().get(); }, "no value"));
    EXPECT_TRUE(throws<usage_error>([] { return on_node(-1); }, "-1"));
    flow program;
    const var<int> one = program.call(increment, var(0));
    EXPECT_TRUE(throws<usage_error>([&] { program.call(increment, var<int>()); }, "no value"));
    EXPECT_TRUE(throws<usage_error>([&] { program.call(increment, one, on_node(9999)); }, "9999"));
    EXPECT_EQ(program.call(increment, one).get(), 2);
  });
}

TEST(flow_errors, a_call_that_waits_for_its_own_flow_is_a_deadlock) {
  const auto waits_for_itself = [] {
    flow program;
    program.task([&] { program.wait(); });
  };
  EXPECT_TRUE(throws<deadlock_error>([&] { run(on_cores(2), waits_for_itself); }, "flow.wait"));
}

}  // namespace
}  // namespace vms::test
