// Plain threads that stand in for a master.
#include <pthread.h>
#include <sys/mman.h>
#include <unistd.h>

#include <atomic>
#include <thread>

#include <vms/plugin/threads.hpp>
#include <vms/vms.hpp>

#include "support/support.hpp"

namespace vms::test {
namespace {

template <class F>
void as_guest(F body, std::optional<std::size_t> stack_size = 8U << 20U) {
  plugin::run_on_this_thread(
      {.stack_size = stack_size, .core = 0}, [](void* erased) { (*static_cast<F*>(erased))(); },
      &body);
}

int count_in_a_loop() {
  std::atomic<int> count = 0;
  parallel_for(0, 1000, [&](int /*each*/) { ++count; });
  return count;
}

TEST(guests, finish_the_loops_that_they_run_for_others) {
  const runtime started(on_cores(1));
  as_guest([] { EXPECT_EQ(count_in_a_loop(), 1000); }, std::nullopt);
  as_guest([] {
    latch done(1);
    const std::jthread other([&] { count_in_a_loop(), done.count_down(); });
    done.wait();
  });
}

TEST(guests, get_their_turn_from_a_task_that_their_thread_took_up) {
  const runtime started(on_cores(1));
  as_guest([] {
    std::atomic<bool> is_over = false;
    latch has_begun(1);
    task_group group;
    group.spawn([&] {
      mutex lock;
      for (has_begun.count_down(); !is_over;) const std::lock_guard held(lock);
    });
    has_begun.wait();
    is_over = true;
    group.sync();
  });
}

TEST(guests, leave_a_bound_vp_on_its_master_s_thread) {
  const runtime started(on_cores(1));
  channel<int> turns;
  int strays = 0;
  vp bound({.core = 0}, [&] {
    for (const pid_t own = gettid(); turns.receive();) strays += gettid() != own ? 1 : 0;
  });
  const auto visit = [&] {
    for (int round = 0; round < 1500; ++round) {
      as_guest([&] { this_vp::sleep_for(150us), turns.send(1), turns.send(1); });
      std::this_thread::sleep_for(round % 200 * 1us);
    }
  };
  std::thread other(visit);
  visit();
  other.join();
  turns.close();
  bound.join();
  EXPECT_EQ(strays, 0);
}

TEST(guests, may_end_and_have_their_memory_unmapped) {
  runtime started(on_cores(1));
  constexpr std::size_t size = 4U << 20U;
  void* const stack =
      mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstack(&attributes, stack, size);
  pthread_t borrower{};
  const auto borrow = [](void* /*argument*/) -> void* {
    std::atomic<bool> is_in_place = false;
    for (const pid_t own = gettid(); !is_in_place;)
      parallel_for(0, 1000, [&](int /*each*/) { is_in_place = gettid() == own; });
    return nullptr;
  };
  ASSERT_EQ(pthread_create(&borrower, &attributes, borrow, nullptr), 0);
  pthread_join(borrower, nullptr);
  pthread_attr_destroy(&attributes);
  munmap(stack, size);
  // The thread that waits looks at the master now and then, and often finds it in a handler.
  for (int round = 0; round < 20; ++round) {
    vp([] {
      channel<int> items(1);
      for (const auto end = clock::now() + 30ms; clock::now() < end;) {
        for (int each = 0; each < 100; ++each) items.send(1), std::ignore = items.receive();
      }
    }).join();
  }
}

}  // namespace
}  // namespace vms::test
