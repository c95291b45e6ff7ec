#include "machine/layout.hpp"

#include "machine/cpu_quota.hpp"
#include "support/support.hpp"

namespace vms::test {

std::vector<int> cpus_of(const core::layout& planned) {
  std::vector<int> cpus;
  for (const topology::master& each : planned.where().masters) cpus.push_back(each.cpu);
  return cpus;
}

const char* const two_sockets = "pack:2 numa:1 core:2 pu:2";

TEST(quota, of_version_2_is_the_least_on_the_way_up) {
  const scratch_folder root;
  root.write("proc/self/mountinfo",
             "30 1 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw\n");
  root.write("proc/self/cgroup", "0::/pod/app\n");
  root.write("sys/fs/cgroup/pod/app/cpu.max", "max 100000\n");
  EXPECT_EQ(core::cpu_quota(root.path()), std::nullopt);
  root.write("sys/fs/cgroup/pod/cpu.max", "150000 100000\n");
  EXPECT_EQ(core::cpu_quota(root.path()), 1.5);
}

TEST(quota, of_version_1_is_found_under_a_containers_mount) {
  const scratch_folder root;
  root.write("proc/self/mountinfo",
             "31 1 0:27 /box /sys/fs/cgroup/cpu rw - cgroup cgroup rw,cpu,cpuacct\n");
  root.write("proc/self/cgroup", "5:cpuset:/other\n4:cpu,cpuacct:/box/job\n");
  for (const auto& [folder, quota] :
       {std::pair("cpu/", "200000\n"), std::pair("cpu/job/", "-1\n")}) {
    root.write(std::string("sys/fs/cgroup/") + folder + "cpu.cfs_quota_us", quota);
    root.write(std::string("sys/fs/cgroup/") + folder + "cpu.cfs_period_us", "100000\n");
  }
  EXPECT_EQ(core::cpu_quota(root.path()), 2.0);
}

TEST(layout, respects_a_quota_and_then_does_not_pin) {
  const core::layout planned(core::described_machine(two_sockets), {{}, 1.5}, {});
  EXPECT_EQ(planned.cores(), 2);
  EXPECT_FALSE(planned.where().pinned);
}

TEST(layout, counts_a_core_with_one_allowed_thread) {
  const core::layout planned(core::described_machine(two_sockets), {{1, 4, 5}, {}}, {});
  EXPECT_EQ(cpus_of(planned), (std::vector{1, 4}));
  EXPECT_TRUE(planned.where().pinned);
}

TEST(layout, is_compact_or_spread_and_may_use_hardware_threads) {
  const core::hardware machine = core::described_machine(two_sockets);
  core::settings chosen;
  chosen.cores = 2;
  EXPECT_EQ(cpus_of({machine, {}, chosen}), (std::vector{0, 2}));
  chosen.placement = placement_mode::spread;
  EXPECT_EQ(cpus_of({machine, {}, chosen}), (std::vector{0, 4}));
  chosen.cores.reset();
  chosen.hardware_threads = true;
  EXPECT_EQ(cpus_of({machine, {}, chosen}), (std::vector{0, 4, 2, 6, 1, 5, 3, 7}));
}

TEST(layout, puts_fast_cores_first) {
  core::hardware hybrid = core::described_machine("core:3 pu:1");
  hybrid.threads[0].place.kind = 1;
  EXPECT_EQ(cpus_of({hybrid, {}, {}}), (std::vector{1, 2, 0}));
}

TEST(layout, needs_no_cores_to_be_listed) {
  EXPECT_EQ(core::layout(core::described_machine("numa:2(memory=0) pu:2"), {}, {}).cores(), 4);
  EXPECT_EQ(cpus_of({{{}, {{0, 0, {10}}}}, {{3, 5}, {}}, {}}), (std::vector{3, 5}));
}

}  // namespace vms::test
