// VMS's threads, and what VPs start from them.
#include <sched.h>

#include <atomic>
#include <csignal>
#include <thread>

#include <vms/vms.hpp>

#include "support/support.hpp"

namespace vms::test {
namespace {

int cpus_of_this_thread() {
  cpu_set_t set;
  sched_getaffinity(0, sizeof set, &set);
  return CPU_COUNT(&set);
}

TEST(threads, leave_a_signal_to_the_thread_that_waits_for_it) {
  runtime started;
  started.run([] { blocking([] {}); });
  sigset_t set;
  sigemptyset(&set);
  sigaddset(&set, SIGUSR1);
  pthread_sigmask(SIG_BLOCK, &set, nullptr);
  kill(getpid(), SIGUSR1);
  started.run([] { this_vp::sleep_for(10ms), std::thread([] {}).join(); });
  int number = 0;
  sigwait(&set, &number);
  EXPECT_EQ(number, SIGUSR1);
  pthread_sigmask(SIG_UNBLOCK, &set, nullptr);
}

TEST(threads, take_a_signal_that_a_vp_raises) {
  if (sanitized()) GTEST_SKIP() << "a sanitizer delivers signals in its own time";
  static volatile std::sig_atomic_t taken = 0;
  std::signal(SIGUSR2, [](int) { taken = 1; });
  EXPECT_EQ(run([] { return std::raise(SIGUSR2), int{taken}; }), 1);
  std::signal(SIGUSR2, SIG_DFL);
}

TEST(threads, pass_on_neither_their_pin_nor_their_mask) {
  const int all = cpus_of_this_thread();
  const std::vector<std::string> status{"grep", "-E", "SigBlk|Cpus_allowed:", "/proc/self/status"};
  const std::string ordinary = execute(status).out;
  run({.pin = true}, [&] {
    std::thread([&] { EXPECT_EQ(cpus_of_this_thread(), all); }).join();
    EXPECT_EQ(execute(status).out, ordinary);
    EXPECT_EQ(blocking([&] { return execute(status).out; }), ordinary);
    EXPECT_TRUE(WIFSIGNALED(std::system("kill -TERM $$")));
    {
      const this_vp::unpin for_a_library;
      EXPECT_EQ(cpus_of_this_thread(), all);
    }
    EXPECT_EQ(cpus_of_this_thread(), 1);
  });
}

TEST(threads, stay_unpinned_until_the_last_of_overlapping_scopes_ends) {
  const int all = cpus_of_this_thread();
  run(on_cores(1), [all] {
    const int pinned = cpus_of_this_thread();
    const auto overlap = [all] {
      const this_vp::unpin scope;
      this_vp::yield();
      EXPECT_EQ(cpus_of_this_thread(), all);
    };
    vp first(overlap);
    vp(overlap).join();
    first.join();
    EXPECT_EQ(cpus_of_this_thread(), pinned);
  });
}

TEST(threads, can_be_kept_across_waits) {
  run({.cores = 4, .scheduler = "round-robin"}, [] {
    const this_vp::keep_thread kept;
    const pid_t thread = gettid();
    for (int round = 0; round < 20; ++round) {
      const this_vp::keep_thread again;
      this_vp::sleep_for(100us);
      EXPECT_EQ(gettid(), thread);
    }
  });
}

TEST(threads, for_blocking_calls_are_as_many_as_asked) {
  std::atomic<int> inside{0};
  const auto meet = [&](int) {
    blocking([&] {
      ++inside, inside.notify_all();
      for (int seen = 0; (seen = inside) < 300;) inside.wait(seen);
    });
  };
  run({.blocking_threads = 300}, [&] { parallel_for(0, 300, meet, grain{1}); });
  EXPECT_TRUE(throws<usage_error>([] { run({.blocking_threads = 0}, [] {}); }, "blocking_threads"));
}

TEST(vp_locals, end_with_their_variable_in_every_vp) {
  auto shared = std::make_shared<int>();
  run([&] {
    for (int round = 0; round < 50; ++round) {
      auto own = std::make_unique<vp_local<std::shared_ptr<int>>>([&] { return shared; });
      latch used(2);
      latch ended(1);
      const vp stays([&] { own->get(), used.count_down(), ended.wait(); });
      vp leaves([&] { own->get(), used.count_down(); });
      own->get();
      used.wait();
      own.reset();
      leaves.join();
      EXPECT_EQ(shared.use_count(), 1);
      ended.count_down();
    }
  });
}

TEST(core_privates, work_in_a_loop_of_one_piece_from_a_plain_thread) {
  const runtime started;
  core_private<int> count;
  parallel_for(0, 1, [&](int) { ++*count; });
  parallel_for(
      0, 3, [&](int) { ++*count; }, grain{9});
  EXPECT_EQ(parallel_reduce(
                0, 1, 0, [&](int) { return ++*count, 5; }, std::plus<>()),
            5);
  int total = 0;
  count.for_each([&](int part) { total += part; });
  EXPECT_EQ(total, 5);
}

}  // namespace
}  // namespace vms::test
