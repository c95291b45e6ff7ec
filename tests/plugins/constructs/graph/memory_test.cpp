// A process of its own, optimised, so that its peak memory is the stream's.
#include <sys/resource.h>

#include <cstdint>

#include <vms/pipeline.hpp>

#include "support/support.hpp"

namespace vms::test {

TEST(graph_memory, ten_million_items_run_in_under_64_mib) {
  constexpr std::int64_t items = 10'000'000;
  const std::int64_t in_order = vms::run(on_cores(2), [] {
    stream doubled(pipeline<std::int64_t>(farm([](std::int64_t item) { return 2 * item; })), 256);
    const vp producer([&] {
      for (std::int64_t item = 0; item < items; ++item) doubled.push(item);
      doubled.close();
    });
    std::int64_t matched = 0;
    while (const auto result = doubled.pop()) matched += *result == 2 * matched ? 1 : 0;
    return matched;
  });
  EXPECT_EQ(in_order, items);
  EXPECT_LT(process_status("VmHWM"), 64 * 1024);
}

TEST(graph_memory, a_node_with_no_stack_fails_its_instance_and_the_graph_runs_again) {
  constexpr long gib = 1L << 30;
  options chosen = on_cores(1);
  chosen.stack_size = gib;
  vms::run(chosen, [] {
    constexpr int count = 200;
    int arrived = 0;
    bool joined = false;
    graph wide;
    const auto last = wide.add([&] { joined = true; });
    for (int added = 0; added < count; ++added) {
      const auto holds_its_stack = [&] {
        ++arrived;
        for (int seen = 0; std::exchange(seen, arrived) != arrived;) this_vp::yield();
      };
      wide.precede(wide.add({.priority = 1}, holds_its_stack), last);
    }
    rlimit usual{};
    getrlimit(RLIMIT_AS, &usual);
    const rlimit tight{static_cast<rlim_t>(process_status("VmSize") * 1024 + gib / 2),
                       usual.rlim_max};
    setrlimit(RLIMIT_AS, &tight);
    EXPECT_THROW(wide.run(), resource_error);
    setrlimit(RLIMIT_AS, &usual);
    EXPECT_FALSE(joined);
    wide.run();
    EXPECT_TRUE(joined);
  });
}

}  // namespace vms::test
