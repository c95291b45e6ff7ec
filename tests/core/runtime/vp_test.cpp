#include <atomic>
#include <cfenv>
#include <latch>
#include <memory>
#include <set>
#include <thread>

#include <vms/blocking.hpp>
#include <vms/channel.hpp>
#include <vms/spawn.hpp>
#include <vms/vp_local.hpp>

#include "support/support.hpp"

namespace vms::test {

VMS_SUITE(vps);

TEST_P(vps, return_results_and_exceptions) {
  EXPECT_EQ(*run([] { return std::make_unique<int>(3); }), 3);
  run([] {
    vp thrower([](int code) { throw std::range_error(std::to_string(code)); }, 7);
    EXPECT_TRUE(throws<std::range_error>([&] { thrower.join(); }, "7"));
    EXPECT_TRUE(throws<usage_error>([&] { thrower.join(); }, "already joined"));
  });
  EXPECT_TRUE(throws<std::range_error>(
      [] { run([] { const vp unjoined([] { throw std::range_error("kept"); }); }); }, "kept"));
}

TEST_P(vps, stop_once_under_noexcept_and_catch_all) {
  run([] {
    int destroyed = 0;
    bool slept = true;
    vp sleeper([&](const std::stop_token& token) noexcept {
      try {
        const std::shared_ptr<void> guard(nullptr, [&](void*) { ++destroyed; });
        slept = this_vp::sleep_for(std::chrono::hours::max(), token);
      } catch (...) {
        ++destroyed;
      }
    });
    EXPECT_FALSE(sleeper.join(200us));
    EXPECT_TRUE(sleeper.request_stop());
    sleeper.join();
    EXPECT_FALSE(slept);
    EXPECT_EQ(destroyed, 1);
  });
}

TEST_P(vps, keep_their_attributes_and_their_own_variables) {
  const vp_local<int> own;
  run([&] {
    std::vector<vp> all;
    for (int index = 0; index < 2 * core_count(); ++index) {
      const int core = index % core_count();
      all.emplace_back(vp_attributes{.name = "bound", .stack_size = 100'000, .core = core},
                       [&, index, core] {
                         *own += index;
                         for (int round = 0; round < 5; ++round) {
                           this_vp::sleep_for(10us);
                           EXPECT_EQ(this_vp::core(), core);
                         }
                         EXPECT_EQ(*own, index);
                         EXPECT_EQ(this_vp::name(), "bound");
                       });
    }
    EXPECT_TRUE(
        throws<usage_error>([] { vp({.core = core_count()}, [] {}); }, "vp_attributes.core"));
    EXPECT_TRUE(throws<usage_error>([] { vp({.stack_size = 1}, [] {}); }, "stack_size"));
  });
}

TEST_P(vps, keep_their_own_exceptions_across_a_block) {
  struct blocks_while_unwinding {
    ~blocks_while_unwinding() {
      this_vp::sleep_for(10us);
      EXPECT_EQ(std::uncaught_exceptions(), 1);
    }
  };
  const auto body = [](int own) {
    EXPECT_EQ(std::uncaught_exceptions(), 0);
    try {
      try {
        const blocks_while_unwinding guard;
        throw own;
      } catch (int) {
        this_vp::yield();
        throw;
      }
    } catch (int caught) {
      EXPECT_EQ(caught, own);
    }
  };
  run([&] { parallel_for(0, 8, body, grain{1}); });
}

TEST_P(vps, keep_their_own_rounding_mode) {
  run([] {
    const vp changer([] {
      std::fesetround(FE_UPWARD);
      vp([] { EXPECT_EQ(std::fegetround(), FE_TONEAREST); }).join();
      EXPECT_EQ(std::fegetround(), FE_UPWARD);
    });
    task_group tasks;
    for (int index = 0; index < 8; ++index) {
      tasks.spawn([] {
        EXPECT_EQ(std::fegetround(), FE_TONEAREST);
        std::fesetround(FE_DOWNWARD);
      });
    }
    EXPECT_TRUE(tasks.sync(1h));
    EXPECT_EQ(std::fegetround(), FE_TONEAREST);
  });
}

TEST_P(vps, that_never_stop_talking_starve_no_timer_vp_or_task) {
  run([] {
    std::atomic<int> others{0};
    channel<int> link;
    const vp talker([&] {
      while (others < 3) link.send(1);
      link.close();
    });
    const vp listener([&] {
      while (link.receive()) {
      }
    });
    const vp sleeper([&] { others += int{this_vp::sleep_for(1ms)}; });
    task_group tasks;
    tasks.spawn([&] { ++others; });
    const vp plain([&] { ++others; });
    while (others < 3) this_vp::yield();
    EXPECT_EQ(others, 3);
  });
}

TEST_P(vps, serve_many_plain_threads) {
  runtime alive(configured());
  std::atomic<int> sum{0};
  {
    std::vector<std::jthread> threads(4);
    for (std::jthread& each : threads) {
      each = std::jthread([&] {
        for (int round = 0; round < 10; ++round) sum += alive.run([] { return 1; });
      });
    }
  }
  EXPECT_EQ(sum, 40);
}

TEST(waking, an_idle_core_takes_what_a_busy_vp_made_ready) {
  run(on_cores(2), [] {
    for (int round = 0; round < 200; ++round) {
      std::atomic<int> ran{0};
      channel<int> link;
      const vp woken([&] { ran += *link.receive(); });
      // Varying the pause meets the other master at each stage of falling asleep.
      const auto until = std::chrono::steady_clock::now() + round * 1us;
      while (std::chrono::steady_clock::now() < until) {
      }
      link.send(1);
      while (ran < 1) std::this_thread::yield();
      task_group tasks;
      tasks.spawn([&] { ++ran; });
      while (ran < 2) std::this_thread::yield();
      EXPECT_EQ(ran, 2);
    }
  });
}

TEST(blocking_calls, free_the_core_and_reuse_threads) {
  run(on_cores(1), [] {
    std::latch both(2);
    const auto meet = [&] { blocking([&] { both.arrive_and_wait(); }); };
    parallel_invoke(meet, meet);
    std::set<std::thread::id> threads;
    for (int call = 0; call < 50; ++call)
      threads.insert(blocking([] { return std::this_thread::get_id(); }));
    EXPECT_LE(threads.size(), 2U);
    EXPECT_TRUE(
        throws<std::range_error>([] { blocking([] { throw std::range_error("x"); }); }, "x"));
  });
}

TEST(dumps, name_a_master_that_is_stuck) {
  const runtime alive(on_cores(1));
  std::latch started(1);
  std::latch released(1);
  const vp stuck({.name = "reader"}, [&] {
    started.count_down();
    released.wait();
  });
  started.wait();
  EXPECT_TRUE(contains(dump(), "master 0 is stuck in VP \"reader\""));
  released.count_down();
}

}  // namespace vms::test
