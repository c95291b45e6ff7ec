#include <atomic>
#include <memory>
#include <thread>

#include <vms/vms.hpp>

#include "support/everywhere.hpp"

namespace vms::test {
namespace {

long fibonacci(int n, bool blocks) {
  if (blocks && n == 3) this_vp::yield();
  if (n < 2) return n;
  const auto [left, right] =
      fork_join([=] { return fibonacci(n - 1, blocks); }, [=] { return fibonacci(n - 2, blocks); });
  return left + right;
}

int descend(int depth) {
  return depth == 0 ? 0 : 1 + fork_join([] {}, [=] { return descend(depth - 1); }).second;
}

}  // namespace

VMS_TEST_EVERYWHERE(forks, return_both_results) {
  require(is_small ? fibonacci(6, true) == 8
                   : fibonacci(24, false) + fibonacci(15, true) == 46'978);
  const auto [owned, nothing] =
      fork_join([held = std::make_unique<int>(7)]() mutable { return std::move(held); }, [] {});
  require(*owned == 7 && nothing == std::monostate{});
}

VMS_TEST_EVERYWHERE(forks, throw_the_leftmost_error) {
  const auto fail = [](const char* what) { return [what] { throw std::runtime_error(what); }; };
  for (int round = 0; round < (is_small ? 2 : 2000); ++round) {
    require(throws<std::runtime_error>([&] { fork_join(fail("left"), fail("right")); }, "left"));
    require(throws<std::runtime_error>([&] { fork_join([] {}, fail("right")); }, "right"));
  }
}

TEST(forks, go_deeper_than_one_stack) {
  const int depth = sanitized() ? 20'000 : 400'000;
  EXPECT_EQ(run(on_cores(1), [=] { return descend(depth); }), depth);
}

TEST(forks, are_offered_again_when_a_core_has_nothing_to_do) {
  run(on_cores(2), [] {
    EXPECT_EQ(fibonacci(20, false), 6765);
    const auto here = std::this_thread::get_id();
    for (std::atomic<bool> has_moved = false; !has_moved;) {
      fork_join([] { fibonacci(16, false); },
                [&] { has_moved = std::this_thread::get_id() != here; });
    }
  });
}

TEST(forks, are_all_offered_to_the_checker) {
  EXPECT_FALSE(check({}, [] {
    int last = 0;
    fibonacci(5, false);
    fork_join([&] { this_vp::yield(), last = 1; }, [&] { last = 2; });
    return last == 2;
  }));
}

}  // namespace vms::test
