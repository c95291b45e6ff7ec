// Runs one test body under every scheduler, under the checker and in the simulator.
#pragma once

#include <source_location>
#include <stdexcept>

#include <vms/check.hpp>

#include "core/simulate/simulated.hpp"
#include "support/support.hpp"

namespace vms::test {

/// Fails by throwing, since the checker's runs are in other processes.
inline void require(bool holds, std::source_location site = std::source_location::current()) {
  if (!holds) throw std::logic_error("line " + std::to_string(site.line()) + " does not hold");
}

/// Calls `body(is_small)` in a VP, and once from a plain thread. The checker's runs are small.
inline void run_everywhere(void (*body)(bool is_small)) {
  for (const configuration& each : configurations()) {
    SCOPED_TRACE(testing::PrintToString(each));
    options chosen = on_cores(each.cores);
    chosen.scheduler = each.scheduler;
    chosen.master_lock = each.master_lock;
    const bool is_usual = each.scheduler == "steal" && each.master_lock == lock_mode::object;
    EXPECT_NO_THROW(run(chosen, [&] { body(!is_usual); }));
  }
  {
    const runtime alive(on_cores(2));
    EXPECT_NO_THROW(body(false)) << "from a plain thread";
  }
  const check_result checked = check({.runs = sanitized() ? 3 : 20}, [&] { body(true); });
  EXPECT_TRUE(checked) << checked.report();
  const simulated machine("package:2 numa:1 core:3 pu:1");
  EXPECT_NO_THROW(run([&] { body(true); })) << "in the simulator";
}

/// Defines a test that is run everywhere. Its body has `is_small`.
#define VMS_TEST_EVERYWHERE(suite, name)                              \
  static void suite##_##name(bool is_small);                          \
  TEST(suite, name) { ::vms::test::run_everywhere(&suite##_##name); } \
  static void suite##_##name([[maybe_unused]] bool is_small)

}  // namespace vms::test
