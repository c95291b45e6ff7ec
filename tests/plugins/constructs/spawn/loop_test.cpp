// How loops are dealt to cores, and what they promise all the same.
#include <atomic>
#include <future>
#include <numeric>
#include <set>
#include <thread>

#include <vms/vms.hpp>

#include "support/support.hpp"

namespace vms::test {

VMS_SUITE(dealt_loops);

TEST(dealt_loop, starts_all_pieces_that_wait_for_each_other_beside_a_busy_core) {
  const runtime started(on_cores(2));
  std::atomic<bool> is_busy = false;
  const vp other({.core = 1}, [&](const std::stop_token& token) {
    mutex lock;
    for (is_busy = true; !token.stop_requested();) const std::lock_guard held(lock);
  });
  vp({.stack_size = 8U << 20U, .core = 0}, [&] {
    while (!is_busy) this_vp::yield();
    latch all(100);
    parallel_for(
        0, 100, [&](int /*each*/) { all.arrive_and_wait(); }, grain{1});
    EXPECT_TRUE(all.try_wait());
  }).join();
}

namespace {

/// Two pieces that wait for each other, begun while most masters sleep and the only one that
/// searches is about to be taken. VPs hold the cores in `taken` until both pieces have started.
void meet_beside(const std::vector<int>& taken) {
  std::this_thread::sleep_for(3ms);  // Masters that still search would hide a fault.
  std::promise<void> begun;
  const auto hold = [both_have = begun.get_future().share()] {
    EXPECT_EQ(both_have.wait_for(30s), std::future_status::ready);
  };
  std::vector<vp> holders;
  holders.reserve(taken.size());
  for (const int core : taken) holders.emplace_back(vp_attributes{.core = core}, hold);
  latch both(2);
  std::atomic<int> started = 0;
  const auto meet = [&](int /*each*/) {
    if (++started == 2) begun.set_value();
    both.arrive_and_wait();
  };
  parallel_for(0, 2, meet, grain{1});
}

}  // namespace

TEST(dealt_loop, leaves_no_piece_waiting_while_masters_sleep) {
  const runtime started(on_cores(16));
  for (int round = 0; round < 20 && !HasFailure(); ++round) {
    // The second piece is dealt to core 8.
    vp({.stack_size = 8U << 20U, .core = 0}, [&] {
      meet_beside({round % 2 == 0 ? 5 : 8, 0});
    }).join();
  }
}

TEST(dealt_loop, starts_the_piece_of_a_busy_master_though_a_plain_thread_blocks_in_its_own) {
  const runtime started(on_cores(16));
  for (int round = 0; round < 20 && !HasFailure(); ++round) meet_beside({8});
}

TEST_P(dealt_loops, run_each_index_once_when_nested_and_side_by_side) {
  std::vector<std::atomic<int>> visits(std::size_t{3} * 40 * 257);
  const auto sweep = [&](int part) {
    for (int round = 0; round < 5; ++round) {
      parallel_for(0, 40, [&](int row) {
        if (row % 16 == 0) this_vp::yield();
        parallel_for(0, 257, [&](int column) { ++visits[(part * 40 + row) * 257 + column]; });
      });
    }
  };
  run([&] { parallel_invoke([&] { sweep(0); }, [&] { sweep(1); }, [&] { sweep(2); }); });
  EXPECT_TRUE(std::ranges::all_of(visits, [](const auto& each) { return each == 5; }));
}

TEST_P(dealt_loops, give_the_same_floating_point_sum_each_time) {
  const auto sum = [] {
    return parallel_reduce(
        1, 50'000, 0.0, [](int at) { return 1.0 / at; }, std::plus<>());
  };
  run([&] {
    const double first = sum();
    for (int round = 0; round < 10; ++round) EXPECT_EQ(sum(), first);
  });
}

TEST_P(dealt_loops, take_bounds_of_mixed_sign) {
  run([] {
    int calls = 0;
    parallel_for(std::size_t{0}, -1, [&](auto) { ++calls; });
    EXPECT_EQ(calls, 0);
    EXPECT_TRUE(
        throws<usage_error>([] { parallel_for(-2, std::size_t{3}, [](auto) {}); }, "signed"));
  });
}

TEST_P(dealt_loops, end_at_a_limit) {
  run([] {
    for (const std::size_t size : {0, 1}) {
      std::stop_source stop;
      const auto body = [&](long) { return stop.request_stop(), 1L; };
      EXPECT_FALSE(parallel_for(0L, 1L << 30, body, loop_options{size, stop.get_token()}));
      EXPECT_FALSE(parallel_for(
          0L, 1L << 50, [](long) {}, loop_options{size, 2ms}));
      EXPECT_EQ(parallel_reduce(0L, 1L << 50, 0L, body, std::plus<>(), loop_options{size, 2ms}),
                std::nullopt);
      EXPECT_EQ(parallel_reduce(0L, 99L, 1L, body, std::plus<>(), loop_options{size, 1h}), 100);
    }
    EXPECT_TRUE(parallel_for(
        std::array{1, 2}, [](int) {}, loop_options{}));
  });
}

TEST_P(dealt_loops, and_groups_can_skip_the_rest_after_an_error) {
  run([] {
    const auto fail_first = [](long at) {
      at == 0 ? throw std::runtime_error("first") : this_vp::yield();
    };
    const loop_options skipping{.on_error = on_error::skip_the_rest};
    EXPECT_TRUE(throws<std::runtime_error>(
        [&] { parallel_for(0L, 1L << 50, fail_first, skipping); }, "first"));

    task_group group(on_error::skip_the_rest);
    for (int round = 0; round < 2; ++round) {
      channel<int> silent;
      group.spawn([&](const std::stop_token& stop) { static_cast<void>(silent.receive(stop)); });
      group.spawn([&] { fail_first(0); });
      EXPECT_TRUE(throws<std::runtime_error>([&] { group.sync(); }, "first"));
    }
  });
}

TEST_P(dealt_loops, and_groups_refuse_a_second_sync) {
  if (sanitized() && GetParam().cores > 1)
    GTEST_SKIP() << "a sanitizer reports this misuse as the race that it is";
  run([] {
    for (const int children : {1, 4}) {
      latch refused(1);
      task_group group;
      for (int child = 0; child < children; ++child) group.spawn([&] { refused.wait(); });
      const auto sync = [&] {
        try {
          group.sync();
        } catch (const usage_error& error) {
          EXPECT_TRUE(contains(error.what(), "at once"));
          refused.count_down();
        }
      };
      const std::array both{vp(sync), vp(sync)};
    }
  });
}

TEST(dealt_loop, shares_skewed_work) {
  const scoped_variable machine("VMS_SIMULATE", "core:8 pu:1");
  const scoped_variable costs("VMS_COSTS", "core_gbs=0.001,node_gbs=1");
  const scoped_variable quiet("VMS_REPORT", "/dev/null");
  std::set<int> helpers;
  run([&] {
    parallel_for(0, 4096, [&](int at) {
      if (at >= 64) return;
      declare_access(0, 100'000);
      helpers.insert(this_vp::core());
    });
  });
  EXPECT_GE(helpers.size(), 4U);
}

}  // namespace vms::test
