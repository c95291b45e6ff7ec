// Narrow windows, each opened many times.
#include <atomic>
#include <thread>

#include <vms/vms.hpp>

#include "support/support.hpp"

namespace vms::test {
namespace {

TEST(races, a_closure_whose_copy_waits_is_offered_where_its_parent_then_is) {
  struct slow_to_copy {
    explicit slow_to_copy(std::atomic<int>& counter) : count(&counter) {}
    slow_to_copy(const slow_to_copy& other) : count(other.count) { this_vp::sleep_for(1us); }
    void operator()() const { ++*count; }
    std::atomic<int>* count;
  };
  std::atomic<int> count{0};
  run(on_cores(4), [&] {
    const slow_to_copy child(count);
    parallel_for(
        0, 2000, [&](int) { task_group().spawn(child); }, grain{1});
  });
  EXPECT_EQ(count, 2000);
}

TEST(races, a_child_that_a_sync_missed_is_awaited_by_the_next) {
  run(on_cores(4), [] {
    for (int round = 0; round < 2000; ++round) {
      std::atomic<int> ran{0};
      task_group group;
      group.spawn({.priority = 1}, [] {});
      vp outsider([&] { group.spawn([&] { this_vp::yield(), ++ran; }); });
      group.sync();
      outsider.join();
      group.sync();
      ASSERT_EQ(ran, 1);
    }
  });
}

TEST(races, a_restricted_queue_wakes_its_server_while_another_core_searches) {
  for (const char* scheduler : {"round-robin", "team-even"}) {
    std::atomic<int> ran{0};
    run({.cores = 3, .scheduler = scheduler}, [&] {
      for (int round = 0; round < 1000; ++round) {
        // About as long as a master searches before it sleeps.
        for (const auto end = clock::now() + round % 100 * 1us; clock::now() < end;) {
        }
        parallel_invoke([&] { ++ran; }, [&] { ++ran; }, [&] { ++ran; });
      }
    });
    EXPECT_EQ(ran, 3000);
  }
}

TEST(races, a_thread_that_stops_a_wait_or_wakes_another_as_it_ends_is_no_deadlock) {
  runtime started;
  // The waiter looks for a deadlock after 10 ms, and again 20 ms later.
  for (int round = 0; round < 24; ++round) {
    channel<int> link;
    std::stop_source stop;
    std::thread([&link, stop, round]() mutable {
      std::this_thread::sleep_for(29ms + round * 100us);
      round % 2 == 0 ? stop.request_stop() : (link.close(), true);
    }).detach();
    EXPECT_NE(started.run([&] { return link.receive(stop.get_token()).status; }),
              channel_status::done);
  }
}

TEST(races, a_thread_that_stops_the_runtime_may_then_wake_another) {
  channel<int> link;
  std::optional<runtime> started(std::in_place);
  std::thread stopper([&] {
    std::this_thread::sleep_for(40ms);
    started.reset();
    link.send(1);
  });
  EXPECT_EQ(link.receive(), 1);
  stopper.join();
}

TEST(races, a_blocking_call_cannot_stop_the_runtime_that_waits_for_it) {
  runtime started;
  started.run([&] {
    blocking([&] {
      EXPECT_TRUE(throws<usage_error>([] { detail::stop_runtime(1); }, "its own runtime"));
    });
  });
}

}  // namespace
}  // namespace vms::test
