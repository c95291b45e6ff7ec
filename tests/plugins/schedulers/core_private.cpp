#include <memory>

#include <vms/core_private.hpp>
#include <vms/spawn.hpp>

#include "support/support.hpp"

namespace {

using namespace vms::test;

VMS_SUITE(CorePrivate);

TEST_P(CorePrivate, EachCoreCountsWithNoLock) {
  vms::core_private<int> owner([] { return vms::this_vp::core(); });
  vms::core_private<std::unique_ptr<int>> count([] { return std::make_unique<int>(0); });
  run([&] {
    vms::parallel_for(0, 200, [&](int /*index*/) {
      vms::this_vp::yield();
      EXPECT_EQ(*owner, vms::this_vp::core());
      ++**count;
    });
  });
  int total = 0;
  count.for_each([&](const std::unique_ptr<int>& each) { total += *each; });
  EXPECT_EQ(total, 200);
}

TEST(CorePrivateUse, OutlivesARuntimeUntilItIsCleared) {
  vms::core_private<int> calls;
  const auto call_on_last_core = [&](int cores) {
    int seen = 0;
    vms::run(on_cores(cores),
             [&] { vms::vp({.core = cores - 1}, [&] { seen = ++*calls; }).join(); });
    return seen;
  };
  EXPECT_EQ(call_on_last_core(1), 1);
  EXPECT_EQ(call_on_last_core(4), 1);
  EXPECT_EQ(call_on_last_core(4), 2);
  calls.clear();
  EXPECT_EQ(call_on_last_core(4), 1);
  EXPECT_TRUE(throws<vms::usage_error>([&] { calls.get(); }, "plain thread"));
}

}  // namespace
