// Every bandwidth here is an eighth of the published one. The model is linear in them, and the
// host's own speed then plays no part in a result.
#include <cstdlib>
#include <memory>

#include <vms/clock.hpp>
#include <vms/numa.hpp>
#include <vms/spawn.hpp>

#include "simulated.hpp"
#include "sweep.hpp"

namespace vms::test {
namespace {

constexpr double slowed = 8;
constexpr std::size_t far_beyond_caches = 12'500'000;

std::string bandwidths(double core, double node, double link) {
  return "core_gbs=" + std::to_string(core / slowed) +
         ",node_gbs=" + std::to_string(node / slowed) +
         ",link_gbs=" + std::to_string(link / slowed);
}

enum class touched { in_parallel, by_one_core, before_the_runtime };

double triad_gbs(int cores, touched how = touched::in_parallel,
                 std::size_t size = far_beyond_caches, int sweeps = 2) {
  const auto allocate = [size] {
    return std::unique_ptr<double, void (*)(void*)>(
        static_cast<double*>(std::malloc(size * sizeof(double))), &std::free);
  };
  const std::array arrays{allocate(), allocate(), allocate()};
  const triad data{size, arrays[0].get(), arrays[1].get(), arrays[2].get()};
  if (how == touched::before_the_runtime) data.fill(0, size);
  return slowed * run(on_cores(cores), [&] {
           if (how == touched::by_one_core) data.fill(0, size);
           if (how == touched::in_parallel) data.fill_in_parallel();
           return data.gbs(sweeps);
         });
}

void expect_curve(const std::vector<std::pair<int, double>>& published) {
  for (const auto& [cores, gbs] : published) {
    EXPECT_NEAR(triad_gbs(cores) / gbs, 1, 0.25) << cores << " cores";
  }
}

// These two curves are from the machine files of RRZE-HPC's kerncraft.
TEST_F(watched, follows_the_curve_of_a_xeon_gold_6148) {
  const simulated machine("core:20 pu:1", bandwidths(13.91, 86.54, 30));
  expect_curve(
      {{1, 13.91}, {2, 26.49}, {4, 49.71}, {8, 75.53}, {12, 85.02}, {16, 86.54}, {20, 85.88}});
}

TEST_F(watched, follows_the_curve_of_an_epyc_7452) {
  const simulated machine("numa:4 core:8 pu:1", bandwidths(22.06, 26.98, 20));
  expect_curve(
      {{1, 22.06}, {2, 26.98}, {4, 26.04}, {8, 25.32}, {16, 50.18}, {24, 75.53}, {32, 103.38}});
}

// Two Haswell sockets, by Intel's MLC, from FD.io's CSIT reports.
TEST_F(watched, charges_for_where_data_was_first_touched) {
  const simulated machine("pack:2 numa:1 core:18 pu:1", bandwidths(12, 57.9, 30.3));
  EXPECT_NEAR(triad_gbs(36) / 115.8, 1, 0.25);
  EXPECT_LT(machine.figure("remote_bytes"), machine.figure("local_bytes") / 10);
  EXPECT_NEAR(triad_gbs(36, touched::by_one_core) / 57.9, 1, 0.25);
  EXPECT_NEAR(triad_gbs(36, touched::before_the_runtime) / 57.9, 1, 0.25);
  const scoped_variable policy("VMS_MEMORY", "node:1");
  EXPECT_NEAR(triad_gbs(18) / 30.3, 1, 0.25);
}

TEST_F(watched, interleaving_spreads_what_one_core_touched) {
  const simulated machine("pack:2 numa:1 core:18 pu:1", bandwidths(12, 57.9, 30.3));
  const scoped_variable policy("VMS_MEMORY", "Interleave");
  EXPECT_GT(triad_gbs(36, touched::by_one_core), 1.5 * 57.9);
  EXPECT_NEAR(machine.figure("remote_bytes") / machine.figure("local_bytes"), 1, 0.01);
}

TEST_F(watched, interleaving_leaves_out_nodes_without_cores_unless_asked) {
  const simulated machine("pack:2 [numa] [numa] core:1 pu:1");
  const auto remote_share = [&](std::pmr::memory_resource& memory) {
    std::pmr::vector<double> values(6'000'000, 1.0, &memory);
    const triad data{2'000'000, values.data(), &values[2'000'000], &values[4'000'000]};
    run(on_cores(1), [&] { return data.gbs(1); });
    return machine.figure("remote_bytes") /
           (machine.figure("remote_bytes") + machine.figure("local_bytes"));
  };
  numa_resource with_cores = numa_resource::interleaved();
  numa_resource all = numa_resource::interleaved_on_all();
  EXPECT_NEAR(remote_share(with_cores), 0.5, 0.05);
  EXPECT_NEAR(remote_share(all), 0.75, 0.05);
  const scoped_variable policy("VMS_MEMORY", "interleave");
  EXPECT_NEAR(remote_share(*std::pmr::new_delete_resource()), 0.5, 0.05);
}

TEST_F(watched, a_resource_outranks_first_touch) {
  const simulated machine("pack:2 numa:1 core:2 pu:1");
  numa_resource far = numa_resource::on_node(1);
  std::pmr::vector<double> values(6'000'000, 1.0, &far);
  const triad data{2'000'000, values.data(), &values[2'000'000], &values[4'000'000]};
  run(on_cores(2), [&] { return data.gbs(1); });
  EXPECT_GT(machine.figure("remote_bytes"), 40e6);
  EXPECT_LT(machine.figure("local_bytes"), 1e6);
}

TEST_F(watched, data_that_fits_the_caches_makes_no_traffic) {
  const simulated machine("core:2 pu:1");
  triad_gbs(2, touched::in_parallel, 400'000, 20);
  EXPECT_LT(machine.figure("local_bytes"), 24 * 400'000);
}

TEST_F(watched, sees_each_sweep_of_one_long_stretch) {
  const simulated machine("core:1 pu:1");
  std::vector<double> values(9'000'000);
  const triad data{3'000'000, values.data(), &values[3'000'000], &values[6'000'000]};
  run([&] {
    const timed_region timed;
    for (int sweep = 0; sweep < 4; ++sweep) data.fill(0, data.size);
  });
  EXPECT_NEAR(machine.figure("local_bytes") / (4 * 72e6), 1, 0.25);
}

TEST_F(watched, does_not_take_look_ups_for_sweeps) {
  const simulated machine("core:4 pu:1");
  std::vector<char> table(std::size_t{256} << 20U, 1);
  run([&] {
    const timed_region timed;
    parallel_for(0, 2000, [&](std::size_t at) { ++table[at * 2654435761U % table.size()]; });
  });
  EXPECT_LT(machine.figure("local_bytes"), 2000 * 65536 / 4);
}

TEST(declared, traffic_shares_a_node) {
  const simulated machine("pack:2 numa:1 core:4 pu:1", "core_gbs=1,node_gbs=2,link_gbs=0.5");
  const auto seconds = [](int node) {
    return run(on_cores(4), [=] {
      const auto start = clock::now();
      parallel_for(
          0, 4, [=](int) { declare_access(node, 100'000'000'000); }, grain{1});
      return std::chrono::duration<double>(clock::now() - start).count();
    });
  };
  EXPECT_NEAR(seconds(0), 200, 2);
  EXPECT_NEAR(seconds(1), 800, 8);
}

}  // namespace
}  // namespace vms::test
