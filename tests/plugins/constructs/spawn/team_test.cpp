#include <atomic>
#include <thread>

#include <vms/vms.hpp>

#include "support/everywhere.hpp"

namespace vms::test {

VMS_TEST_EVERYWHERE(teams, have_a_member_on_each_core_and_keep_step) {
  std::vector<int> phases(core_count());
  const int rounds = is_small ? 3 : 200;
  require(parallel_team([&](team_member& self) {
    require(self.size() == core_count());
    for (int phase = 1; phase <= rounds; ++phase) {
      require(this_vp::core() == self.index());
      phases[self.index()] = phase;
      if (phase % self.size() == self.index()) this_vp::yield();
      self.barrier();
      require(std::ranges::count(phases, phase) == self.size());
      self.barrier();
    }
  }));
  require(std::ranges::count(phases, rounds) == core_count());
}

VMS_TEST_EVERYWHERE(teams, end_at_an_error_a_stop_or_a_missed_barrier) {
  const auto until = [](auto last_does) {
    return [last_does](team_member& self) {
      while (self.index() != self.size() - 1 || last_does()) self.barrier();
    };
  };
  const auto fails = until([]() -> bool { throw std::runtime_error("member"); });
  require(throws<std::runtime_error>([&] { parallel_team(fails); }, "member"));
  std::stop_source stop;
  require(!parallel_team(until([&] { return stop.request_stop(), true; }), stop.get_token()));
  require(
      core_count() == 1 ||
      throws<usage_error>([&] { parallel_team(until([] { return false; })); }, "equally often"));
}

VMS_TEST_EVERYWHERE(teams, nest_and_run_side_by_side) {
  std::atomic<int> members = 0;
  const auto count = [&] { parallel_team([&](team_member& self) { self.barrier(), ++members; }); };
  parallel_invoke(count, [&] {
    parallel_team([&](team_member& self) {
      if (self.index() == 0) count();
      self.barrier();
    });
  });
  require(members == 2 * core_count());
}

TEST(teams, run_at_once_so_that_members_may_spin) {
  const runtime alive(on_cores(4));
  std::atomic<int> arrived = 0;
  parallel_team([&](team_member& self) {
    for (++arrived; arrived < self.size();) std::this_thread::yield();
  });
  EXPECT_EQ(arrived, 4);
}

}  // namespace vms::test
