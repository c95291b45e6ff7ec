#include <atomic>
#include <memory>

#include <vms/once.hpp>
#include <vms/singleton.hpp>

#include "crowd.hpp"

namespace vms::test {
namespace {

VMS_SUITE(Once);

TEST_P(Once, CallsUntilOneReturns) {
  run([] {
    std::vector<once_flag> flags(rounds() / 3);
    std::vector<int> calls(flags.size());
    const auto fail_twice = [](int& count) {
      this_vp::yield();
      if (++count < 3) throw std::range_error("not yet");
    };
    crowd(6, [&](int who) {
      for (int round = 0; round < std::ssize(flags); ++round) {
        try {
          if (who < 3) {
            call_once(flags[round], fail_twice, calls[round]);
          } else if (!call_once(flags[round], racing_limit(round), fail_twice, calls[round])) {
            continue;
          }
          EXPECT_EQ(calls[round], 3);
        } catch (const std::range_error&) {
        }
      }
    });
    EXPECT_EQ(calls, std::vector(flags.size(), 3));
  });
}

TEST_P(Once, SingletonGivesAllTheFirstValue) {
  run([] {
    singleton<std::atomic<int>> immovable;
    crowd(6, [&](int /*who*/) {
      ++immovable.get([] {
        this_vp::yield();
        return std::atomic<int>(100);
      });
    });
    EXPECT_EQ(immovable.get([] { return 0; }), 106);
  });
}

TEST(OnceRules, RecursionIsRefusedAndOthersMayGiveUp) {
  static constinit singleton<const std::string> text;
  run(on_cores(2), [] {
    const auto second = [] { return "second"; };
    text.get([&, only = std::make_unique<int>()] {
      EXPECT_TRUE(throws<usage_error>([&] { text.get(second); }, "inside its own function"));
      as_other([&] {
        EXPECT_EQ(text.get(1ms, second), nullptr);
        EXPECT_TRUE(throws<deadlock_error>([&] { text.get(second); }, "once.cpp:"));
      });
      return "first";
    });
    EXPECT_EQ(*text.get(0ms, second), "first");
  });
}

}  // namespace
}  // namespace vms::test
