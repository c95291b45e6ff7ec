#include <mutex>
#include <thread>

#include <vms/blocking.hpp>
#include <vms/channel.hpp>
#include <vms/latch.hpp>
#include <vms/mutex.hpp>

#include "support/support.hpp"

namespace vms::test {

VMS_SUITE(deadlocks);

TEST_P(deadlocks, name_each_vp_its_holder_and_its_line) {
  int line = 0;
  std::string report;
  try {
    run([&] {
      mutex a;
      mutex b;
      latch both(2);
      const auto take = [&](mutex& first, mutex& second) {
        const std::lock_guard outer(first);
        both.arrive_and_wait();
        second.lock();
        second.unlock();
      };
      line = __LINE__ - 3;
      const vp left({.name = "left"}, [&] { take(a, b); });
      const vp right({.name = "right"}, [&] { take(b, a); });
    });
  } catch (const deadlock_error& error) {
    report = error.what();
  }
  const std::string site = " waits in mutex.lock at " __FILE__ ":" + std::to_string(line);
  EXPECT_TRUE(contains(report, "VP \"left\"" + site + ", held by VP \"right\""));
  EXPECT_TRUE(contains(report, "VP \"right\"" + site + ", held by VP \"left\""));
}

TEST(deadlock_reports, look_past_lock_guard_to_the_users_line) {
  const auto self_deadlock = [] {
    mutex lock;
    const std::lock_guard held(lock);
    vp([&] { const std::lock_guard again(lock); }).join();
  };
  const int number = __LINE__ - 2;
  const std::string line = "deadlock_test.cpp:" + std::to_string(number) + ", held by VP \"main\"";
  EXPECT_TRUE(throws<deadlock_error>([&] { run(self_deadlock); }, line));
}

TEST(deadlock_reports, cover_plain_threads_and_vps_left_at_a_stop) {
  channel<int> silent;
  EXPECT_TRUE(throws<deadlock_error>([&] { silent.receive(); }, "the main thread waits in"));
  vp left_behind;
  run([&] { left_behind = vp([&] { silent.receive(); }); });
  EXPECT_TRUE(throws<deadlock_error>([&] { left_behind.join(); }, "deadlock"));
}

TEST(deadlock_reports, wait_for_timers_blocking_calls_and_outside_threads) {
  channel<int> link;
  const auto slow = [] { std::this_thread::sleep_for(60ms); };
  EXPECT_TRUE(run([] { return this_vp::sleep_for(60ms); }));
  run([&] { blocking(slow); });
  runtime alive;
  const std::jthread outsider([&] {
    slow();
    link.send(5);
  });
  EXPECT_EQ(alive.run([&] { return link.receive(); }), 5);
}

}  // namespace vms::test
