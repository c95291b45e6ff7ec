#include <vms/barrier.hpp>
#include <vms/condition_variable.hpp>
#include <vms/future.hpp>
#include <vms/latch.hpp>
#include <vms/once.hpp>
#include <vms/semaphore.hpp>
#include <vms/shared_mutex.hpp>
#include <vms/transaction.hpp>

#include "crowd.hpp"
#include "support/count_allocations.hpp"

namespace vms::test {
namespace {

/// Two VPs share it, and in each round make each other wait for every construct.
class obstacle_course {
 public:
  void go_round(int who) {
    hold(lock_);
    hold(readers_and_writers_);
    permit_.acquire();
    this_vp::yield();
    permit_.release();
    transaction("a name too long for a short string", [] { this_vp::yield(); });
    once_flag flag;
    latch done(1);
    const future<void> call = async([&] { call_once(flag, [&] { done.count_down(); }); });
    EXPECT_TRUE(done.wait(1h));
    in_step_.arrive_and_wait();
    std::unique_lock guard(lock_);
    changed_.wait(guard, [&] { return turn_ == who; });
    turn_ = 1 - who;
    changed_.notify_one();
  }

 private:
  static void hold(auto& lockable) {
    const std::lock_guard guard(lockable);
    this_vp::yield();
  }

  mutex lock_;
  condition_variable changed_;
  int turn_ = 0;
  shared_mutex readers_and_writers_;
  binary_semaphore permit_{1};
  barrier<> in_step_{2};
};

TEST(SteadyState, AllocatesNothing) {
  for (const char* plugin : {"mutex=barging", "mutex=fifo"}) {
    options chosen = on_cores(1);
    chosen.plugins = {plugin};
    vms::run(chosen, [] {
      constexpr int warm_up = 20;
      constexpr int counted = 500;
      obstacle_course course;
      const vp partner([&] {
        for (int round = 0; round < warm_up + counted; ++round) course.go_round(1);
      });
      for (int round = 0; round < warm_up; ++round) course.go_round(0);
      const long before = allocations;
      EXPECT_GT(before, 0);
      for (int round = 0; round < counted; ++round) course.go_round(0);
      EXPECT_EQ(allocations, before);
    });
  }
}

}  // namespace
}  // namespace vms::test
