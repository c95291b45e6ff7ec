#include "rounds.hpp"

#include <gtest/gtest.h>

namespace vms::bench {

TEST(rounds, find_equal_contenders_level_on_a_host_with_two_speeds) {
  // The host slows down in the middle of the third round.
  const quartiles ratio = ratio_by_round({450, 450, 450, 900, 900}, {450, 450, 900, 900, 900});
  EXPECT_EQ(ratio.lower, 1);
  EXPECT_EQ(ratio.median, 1);
  EXPECT_EQ(ratio.upper, 1);
}

TEST(rounds, show_how_far_their_ratios_differ) {
  const quartiles ratio = ratio_by_round({7, 1, 6, 2, 5, 3, 4}, std::vector(7, 2.0));
  EXPECT_EQ(ratio.lower, 1);
  EXPECT_EQ(ratio.median, 2);
  EXPECT_EQ(ratio.upper, 3);
}

TEST(rounds, give_no_ratio_to_a_contender_that_did_not_run) {
  EXPECT_EQ(ratio_by_round({}, {1, 2}).median, 0);
}

}  // namespace vms::bench
