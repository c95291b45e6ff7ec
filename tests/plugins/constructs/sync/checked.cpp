#include <array>
#include <optional>

#include <vms/condition_variable.hpp>

#include "crowd.hpp"

namespace vms::test {
namespace {

void under_checked(const std::function<void()>& body) {
  options chosen = on_cores(2);
  chosen.plugins = {"mutex=checked"};
  vms::run(chosen, [&] { vp({.name = "main"}, body).join(); });
}

void nest(mutex& outer, mutex& inner, std::source_location site = std::source_location::current()) {
  const std::lock_guard guard(outer);
  inner.lock(site);
  inner.unlock();
}

TEST(CheckedMutex, ReportsAnInversionThatDidNotDeadlock) {
  under_checked([] {
    mutex a;
    mutex b;
    const auto earlier = std::source_location::current();
    const auto later = std::source_location::current();
    const auto at = [](std::source_location site) {
      return std::string(" at ") + site.file_name() + ':' + std::to_string(site.line());
    };
    as_other([&] { nest(a, b, earlier); });
    for (const std::string& part :
         {"VP \"other\" locked mutex 2" + at(earlier) + " while holding mutex 1",
          "VP \"main\" now locks mutex 1" + at(later) + " while holding mutex 2",
          "was first used" + at(earlier)}) {
      EXPECT_TRUE(throws<usage_error>([&] { nest(b, a, later); }, part));
    }
    EXPECT_NO_THROW(nest(a, b));
  });
}

TEST(CheckedMutex, PointsPastLockGuardsInAnUnchangedProgram) {
  EXPECT_EQ(execute({INVERSION}).status, 0);
  const scoped_variable swapped("VMS_PLUGINS", "mutex=checked");
  const outcome checked = execute({INVERSION});
  EXPECT_EQ(checked.status, 1);
  EXPECT_TRUE(contains(checked.err, "inversion.cpp:14 while holding mutex 1"));
  EXPECT_TRUE(contains(checked.err, "inversion.cpp:19 while holding mutex 2"));
}

TEST(CheckedMutex, ReportsALongerCycle) {
  under_checked([] {
    std::array<mutex, 4> ring;
    for (int each = 0; each < 3; ++each) nest(ring[each], ring[each + 1]);
    EXPECT_TRUE(throws<usage_error>([&] { nest(ring[3], ring[0]); }, "locked mutex 3 at"));
  });
}

TEST(CheckedMutex, CountsAMutexThatWasHandedOverOrTried) {
  under_checked([] {
    mutex a;
    mutex b;
    a.lock();
    vp waiter([&] { nest(a, b); });
    this_vp::sleep_for(1ms);
    a.unlock();
    waiter.join();
    const std::unique_lock tried(b, std::try_to_lock);
    EXPECT_TRUE(throws<usage_error>([&] { a.lock(); }, "inversion"));
  });
}

TEST(CheckedMutex, ReportsAWaitThatRelocksUnderAnInnerMutex) {
  under_checked([] {
    mutex outer;
    mutex inner;
    condition_variable changed;
    std::unique_lock guard(outer);
    const std::lock_guard kept(inner);
    EXPECT_TRUE(throws<usage_error>([&] { changed.wait_for(guard, 0ms); }, "inversion"));
    EXPECT_FALSE(guard.owns_lock());
  });
}

TEST(CheckedMutex, AllowsLocksThatCanGiveUp) {
  EXPECT_NO_THROW(under_checked([] {
    mutex a;
    mutex b;
    nest(a, b);
    crowd(4, [&](int who) {
      for (int round = 0; round < rounds(); ++round) {
        const std::scoped_lock both(who % 2 == 0 ? a : b, who % 2 == 0 ? b : a);
        this_vp::yield();
      }
    });
    const std::lock_guard guard(b);
    EXPECT_TRUE(std::unique_lock(a, 1s).owns_lock());
  }));
}

TEST(CheckedMutex, ForgetsADestroyedMutexThoughItsAddressIsReused) {
  EXPECT_NO_THROW(under_checked([] {
    mutex a;
    mutex b;
    std::optional<mutex> between;
    for (int round = 0; round < 50; ++round) {
      nest(between.emplace(), a);
      nest(a, between.emplace());
      nest(*between, b);
    }
    between.reset();
    nest(b, a);
  }));
}

TEST(CheckedMutex, StartsAfreshInEachRuntime) {
  mutex a;
  mutex b;
  under_checked([&] { nest(a, b); });
  EXPECT_NO_THROW(under_checked([&] { nest(b, a); }));
}

}  // namespace
}  // namespace vms::test
