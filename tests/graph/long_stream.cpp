// A process of its own, optimised, so that its peak memory is the stream's.
#include <cstdint>

#include <vms/pipeline.hpp>

#include "support/support.hpp"

namespace vms::test {

TEST(long_stream, ten_million_items_run_in_under_64_mib) {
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

}  // namespace vms::test
