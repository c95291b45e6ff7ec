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

TEST(layout, ranks_that_share_a_socket_divide_it_and_do_not_pin) {
  const core::hardware machine = core::described_machine("pack:2 numa:1 core:4 pu:1");
  const std::vector first_socket{0, 1, 2, 3};
  for (const auto& [rank, cpus] :
       {std::pair(0, std::vector{0, 1}), std::pair(2, std::vector{2, 3})}) {
    const core::layout planned(machine, {first_socket, {}, rank, 4}, {});
    EXPECT_EQ(cpus_of(planned), cpus);
    EXPECT_FALSE(planned.where().pinned);
  }
  EXPECT_EQ(core::layout(machine, {{4, 5, 6, 7}, {}, 1, 3}, {}).cores(), 4);
  EXPECT_TRUE(core::layout(machine, {first_socket, {}, 8, 10}, {}).oversubscribed());
  EXPECT_FALSE(core::layout(machine, {first_socket, {}, 1, 2}, {}).where().pinned);
}

TEST(layout, a_rank_with_a_binding_of_its_own_pins_to_all_of_it) {
  const core::hardware machine = core::described_machine("pack:2 numa:1 core:4 pu:1");
  for (const std::vector<int>& own : {std::vector{4, 5, 6, 7}, std::vector{4, 5}, std::vector{3}}) {
    const core::layout planned(machine, {own, {}, 1, 2}, {});
    EXPECT_EQ(cpus_of(planned), own);
    EXPECT_TRUE(planned.where().pinned);
  }
}

TEST(layout, knows_the_nodes_that_have_cores) {
  core::settings chosen;
  chosen.cores = 1;
  const core::hardware machine = core::described_machine("[numa] pack:2 [numa] [numa] core:2 pu:1");
  EXPECT_EQ(core::layout(machine, {}, chosen).nodes_with_cores(), (std::vector{0, 2}));
}

/// A machine of two hardware threads as hwloc XML, with `tail` after its objects.
core::hardware xml_machine(const std::string& version, const std::string& tail) {
  const auto object = [](const std::string& type, int index, const std::string& cpus) {
    return "<object type=\"" + type + "\" os_index=\"" + std::to_string(index) + "\" cpuset=\"" +
           cpus + "\" complete_cpuset=\"" + cpus + R"(" nodeset="0x1" complete_nodeset="0x1")";
  };
  const scratch_folder folder;
  return core::described_machine(folder.write(
      "machine.xml", "<topology version=\"" + version + "\">\n" + object("Machine", 0, "0x3") +
                         ">\n" + object("NUMANode", 0, "0x3") + "/>\n" + object("PU", 0, "0x1") +
                         "/>\n" + object("PU", 1, "0x2") + "/>\n</object>\n" + tail +
                         "</topology>\n"));
}

const char* const ranked_kinds = R"(<cpukind cpuset="0x1" forced_efficiency="0"/>
                                    <cpukind cpuset="0x2" forced_efficiency="1"/>)";

TEST(hardware, kinds_of_unknown_efficiency_are_equal) {
  EXPECT_EQ(cpus_of({xml_machine("2.0", ranked_kinds), {}, {}}), (std::vector{1, 0}));
  const core::hardware unranked =
      xml_machine("2.0", R"(<cpukind cpuset="0x1"/><cpukind cpuset="0x2"/>)");
  for (const core::hardware_thread& each : unranked.threads) EXPECT_EQ(each.place.kind, 0);
}

TEST(hardware, xml_of_version_3_is_read_or_else_explained) {
  const std::string tail = ranked_kinds + std::string(R"(<info name="Backend" value="Linux"/>)");
  EXPECT_EQ(cpus_of({xml_machine("3.0", tail), {}, {}}), (std::vector{1, 0}));
  EXPECT_TRUE(throws<usage_error>([] { xml_machine("4.0", ""); }, "--export-xml-flags v2"));
}

TEST(layout, needs_no_cores_to_be_listed) {
  EXPECT_EQ(core::layout(core::described_machine("numa:2(memory=0) pu:2"), {}, {}).cores(), 4);
  EXPECT_EQ(cpus_of({{{}, {{0, 0, {10}}}}, {{3, 5}, {}}, {}}), (std::vector{3, 5}));
}

}  // namespace vms::test
