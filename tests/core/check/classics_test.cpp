#include "classics.hpp"

#include <vms/check.hpp>

#include "support/support.hpp"

namespace vms::test {

TEST(classic_bugs, are_found_within_200_runs_and_replay_every_time) {
  for (const auto& entry : classics::all) {
    SCOPED_TRACE(entry.first);
    const auto faulty = [&] { entry.second(false); };
    const check_result found = check({.runs = 200}, faulty);
    ASSERT_FALSE(found);
    for (int replay = 0; replay < (sanitized() ? 2 : 100); ++replay) {
      ASSERT_EQ(check({.replay = found.token}, faulty).failure, found.failure);
    }
  }
}

TEST(tokens, of_version_1_still_replay) {
  const check_result replayed = check({.replay = "v1-000gqmo1v1rlhpivga0286644-ivgqjnp2"},
                                      [] { classics::check_then_act(false); });
  EXPECT_TRUE(contains(replayed.failure, "an invariant is broken"));
}

TEST(tokens, of_version_2_still_replay) {
  const check_result replayed = check({.replay = "v2-000gqmo1v1ntkrgqi60446-oqgkhumc"},
                                      [] { classics::check_then_act(false); });
  EXPECT_TRUE(contains(replayed.failure, "an invariant is broken"));
}

TEST(classic_bugs, pass_once_corrected) {
  for (const auto& entry : classics::all) {
    for (const auto strategy : {check_strategy::mixed, check_strategy::exhaustive}) {
      const check_result result = check({.runs = sanitized() ? 30 : 1000, .strategy = strategy},
                                        [&] { entry.second(true); });
      EXPECT_TRUE(result) << entry.first << ": " << result.report();
    }
  }
}

TEST(checker, runs_in_flat_memory) {
  if (sanitized()) GTEST_SKIP() << "sanitizers keep freed memory";
  long early = 0;
  long late = 0;
  int runs = 0;
  EXPECT_TRUE(check({.runs = 20'000}, [&] {
    classics::notify_one_for_two(true);
    if (++runs % 1000 == 0) (runs == 1000 ? early : late) = process_status("VmRSS");
  }));
  EXPECT_LT(late - early, 1024);
}

}  // namespace vms::test
