#include <csignal>

#include "command.hpp"

namespace vms::test {

std::string token_in(const outcome& failed) {
  const std::size_t start = failed.out.rfind("--replay ") + 9;
  return failed.out.substr(start, failed.out.find(' ', start) - start);
}

TEST(check_command, explains_a_deadlock_and_replays_it) {
  const outcome found = command({"check", "--runs", "200", "--", SUBJECT, "lock-order-cycle"});
  ASSERT_EQ(found.status, 1) << found.out << found.err;
  EXPECT_TRUE(contains(found.out, "classics.hpp:"));
  const std::string token = token_in(found);
  EXPECT_TRUE(found.out.ends_with("--replay " + token + " -- " SUBJECT " lock-order-cycle\n"));
  for (int replay = 0; replay < 5; ++replay) {
    EXPECT_TRUE(says({"run", "--replay", token, "--", SUBJECT, "lock-order-cycle"}, 1, "deadlock"));
  }
  EXPECT_TRUE(
      says({"run", "--replay", token, "--", SUBJECT, "check-then-act"}, 2, "no longer follows"));
  EXPECT_TRUE(
      says({"run", "--replay", token + "0", "--", SUBJECT, "lock-order-cycle"}, 2, "damaged"));
  EXPECT_TRUE(says({"check", "--runs", "50", "--", SUBJECT, "lock-order-cycle", "corrected"}, 0,
                   "50 runs passed"));
}

TEST(check_command, replays_a_crash_under_gdb_too) {
  const outcome found = command({"check", "--", SUBJECT, "crash"});
  ASSERT_TRUE(contains(found.out, "signal 11"));
  EXPECT_EQ(command({"run", "--replay", token_in(found), "--", SUBJECT, "crash"}).status,
            128 + SIGSEGV);
  EXPECT_TRUE(says({"run", "--replay", token_in(found), "--", "gdb", "-batch", "-nx", "-ex", "run",
                    "--args", SUBJECT, "crash"},
                   0, "SIGSEGV"));
}

TEST(check_command, explores_constructs_used_from_main) {
  EXPECT_TRUE(says({"check", "--", SUBJECT, "from-main"}, 1, "an invariant is broken"));
  EXPECT_TRUE(says({"check", "--strategy", "exhaustive", "--preemptions", "1", "--", SUBJECT,
                    "from-main", "corrected"},
                   0, "every schedule"));
}

TEST(check_command, states_its_limits_and_blind_spots) {
  EXPECT_TRUE(
      says({"check", "--max-steps", "1000", "--", SUBJECT, "livelock"}, 1, "limit of 1000 steps"));
  EXPECT_TRUE(says({"check", "--time-limit", "0.2", "--", SUBJECT, "spin"}, 1, "time limit"));
  EXPECT_TRUE(says({"check", "--runs", "20", "--", SUBJECT, "outside"}, 0, "outside threads"));
  EXPECT_TRUE(says({"check", "--", "true"}, 0, "no VMS runtime"));
}

}  // namespace vms::test
