#include <sched.h>

#include <atomic>
#include <thread>

#include <vms/blocking.hpp>
#include <vms/numa.hpp>
#include <vms/spawn.hpp>
#include <vms/topology.hpp>

#include "support/support.hpp"

namespace vms::test {

int allowed_cpus() {
  cpu_set_t mask;
  sched_getaffinity(0, sizeof mask, &mask);
  return CPU_COUNT(&mask);
}

TEST(life_cycle, repeats_without_growing) {
  const auto cycle = [] { run([] { parallel_invoke([] {}, [] {}); }); };
  for (int round = 0; round < 20; ++round) cycle();
  const long before = process_status("VmRSS");
  for (int round = 0; round < (sanitized() ? 50 : 2000); ++round) cycle();
  if (!sanitized()) {
    EXPECT_LT(process_status("VmRSS") - before, 4096);
  }
}

TEST(life_cycle, has_one_runtime_and_a_default_one_gives_way) {
  parallel_invoke([] {}, [] {});
  runtime first(on_cores(3));
  EXPECT_EQ(core_count(), 3);
  EXPECT_TRUE(throws<usage_error>([] { const runtime second; }, "already alive"));
  EXPECT_TRUE(throws<usage_error>([&] { first.run([] { run([] {}); }); }, "already alive"));
  first.stop();
  EXPECT_TRUE(throws<usage_error>([&] { first.run([] {}); }, "after stop"));
}

TEST(life_cycle, lets_a_blocking_calls_thread_use_vms_as_it_ends) {
  struct farewell {
    ~farewell() {
      parallel_invoke([this] { *cores = core_count(); }, [] {});
    }
    int* cores;
  };
  int cores = 0;
  run(on_cores(3), [&] { blocking([&] { thread_local const farewell own{&cores}; }); });
  EXPECT_EQ(cores, 3);
}

TEST(life_cycle, calls_hooks_on_each_master) {
  std::atomic<int> started{0};
  std::atomic<int> stopped{0};
  options chosen = on_cores(3);
  chosen.on_master_start = [&](int core) { started += 1 << core; };
  chosen.on_master_stop = [&](int core) { stopped += 1 << core; };
  run(chosen, [&] { EXPECT_EQ(started + stopped, 7); });
  EXPECT_EQ(stopped, 7);
  chosen.on_master_start = [](int) { this_vp::yield(); };
  EXPECT_TRUE(throws<usage_error>([&] { run(chosen, [] {}); }, "hook"));
}

TEST(affinity, of_the_caller_stays_and_foreign_threads_can_have_it) {
  const int all = allowed_cpus();
  run([&] {
    EXPECT_EQ(blocking(&allowed_cpus), all);
    EXPECT_EQ(read_topology().hardware_threads, all);
    std::thread([&] {
      unpin_this_thread();
      EXPECT_EQ(allowed_cpus(), all);
    }).join();
  });
  EXPECT_EQ(allowed_cpus(), all);
}

TEST(affinity, of_masters_stays_inside_a_narrowed_mask) {
  const int cpu = read_topology().masters.back().cpu;
  std::thread([cpu] {
    cpu_set_t mask;
    CPU_ZERO(&mask);
    CPU_SET(cpu, &mask);
    sched_setaffinity(0, sizeof mask, &mask);
    EXPECT_EQ(run(&core_count), 1);
    EXPECT_EQ(run(on_cores(3), &sched_getcpu), cpu);
  }).join();
}

TEST(numa_memory, is_aligned_usable_and_checked) {
  for (numa_resource memory :
       {numa_resource::on_node(0), numa_resource::interleaved(), numa_resource::blocked()}) {
    const std::pmr::vector<int> values(100'000, 3, &memory);
    EXPECT_EQ(values.back(), 3);
    void* const block = memory.allocate(1, 1 << 21);
    EXPECT_EQ(reinterpret_cast<std::uintptr_t>(block) % (1 << 21), 0U);
    memory.deallocate(block, 1, 1 << 21);
  }
  EXPECT_TRUE(throws<usage_error>([] { numa_resource::on_node(node_count()); }, "no NUMA node"));
}

}  // namespace vms::test
