#include <array>
#include <atomic>
#include <memory>

#include <vms/transaction.hpp>

#include "crowd.hpp"

namespace vms::test {
namespace {

VMS_SUITE(Transaction);

TEST_P(Transaction, ExcludesByNameAndNests) {
  run([] {
    std::array<int, 3> sums{};
    int total = 0;
    std::atomic<int> entries{0};
    const auto add = [](int& sum) {
      const int seen = sum;
      this_vp::yield();
      sum = seen + 1;
    };
    crowd(6, [&](int who) {
      for (int round = 0; round < rounds() / 2; ++round) {
        const std::string name = "a name too long for a short string " + std::to_string(round % 3);
        const auto body = [&] {
          transaction(name, [&] { atomically([&] { add(total); }); });
          add(sums[round % 3]);
        };
        if (transaction(name, who < 3 ? wait_limit() : racing_limit(round), body)) ++entries;
      }
    });
    EXPECT_EQ(total, entries);
    EXPECT_EQ(sums[0] + sums[1] + sums[2], entries);
  });
}

TEST(TransactionRules, PassesOnResultsAndEndsOnAnException) {
  run(on_cores(2), [] {
    int kept = 0;
    EXPECT_EQ(*atomically([] { return std::make_unique<int>(7); }), 7);
    EXPECT_EQ(&transaction("a", [&]() -> int& { return kept; }), &kept);
    const auto fail = [] { throw std::range_error("inside"); };
    EXPECT_TRUE(throws<std::range_error>([&] { atomically([&] { atomically(fail); }); }, "inside"));
    as_other([&] { EXPECT_TRUE(atomically(0ms, [&] { ++kept; })); });
    atomically([&] {
      as_other([&] {
        EXPECT_FALSE(atomically(1ms, fail));
        EXPECT_TRUE(throws<deadlock_error>([&] { atomically(fail); }, "held by"));
      });
    });
    EXPECT_EQ(kept, 1);
  });
}

}  // namespace
}  // namespace vms::test
