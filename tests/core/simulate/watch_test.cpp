// A program behaves the same while its memory is watched.
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/time.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <fstream>
#include <numeric>
#include <thread>

#include <vms/blocking.hpp>
#include <vms/spawn.hpp>

#include "simulated.hpp"

namespace vms::test {
namespace {

constexpr std::size_t large = std::size_t{48} << 20U;

/// Runs `body` in a VP, with a buffer that is being watched.
template <class Body>
void with_watched_buffer(Body body) {
  const simulated machine("pack:2 numa:1 core:2 pu:1");
  std::vector<char> buffer(large, 'b');
  run([&] { body(buffer); });
}

TEST_F(watched, system_calls_reach_their_buffers) {
  const scratch_folder folder;
  const std::string path = folder.write("data", std::string(large / 2, 'f'));
  with_watched_buffer([&](std::vector<char>& buffer) {
    const int file = open(path.c_str(), O_RDWR);
    EXPECT_EQ(read(file, &buffer[large / 4], large / 2), large / 2);
    this_vp::yield();
    EXPECT_EQ(pwrite(file, buffer.data(), large, 0), large);
    this_vp::yield();
    const std::array parts{iovec{&buffer[1 << 20], 1 << 20}, iovec{&buffer[9 << 20], 1 << 20}};
    EXPECT_EQ(preadv(file, parts.data(), 2, large / 4), 2 << 20);
    EXPECT_EQ(buffer[9 << 20], 'f');
    this_vp::yield();
    EXPECT_TRUE(std::ifstream(path).read(buffer.data(), large));
    this_vp::yield();
    EXPECT_EQ(getcwd(&buffer[20 << 20], 4096), &buffer[20 << 20]);
    close(file);
  });
}

TEST_F(watched, memory_may_be_moved_protected_and_reused) {
  with_watched_buffer([](std::vector<char>& /*buffer*/) {
    parallel_for(
        0, 24,
        [](int task) {
          std::size_t size = 1 << 20;
          auto* grown = static_cast<char*>(std::calloc(size, 1));
          for (int step = 0; step < 4; ++step, size *= 2) {
            grown[size / 2] = static_cast<char>(task);
            this_vp::yield();
            grown = static_cast<char*>(
                std::realloc(grown, 2 * size));  // NOLINT(bugprone-suspicious-realloc-usage)
            EXPECT_EQ(grown[size / 2], task);
          }
          std::free(grown);
        },
        grain{1});
    void* const pages =
        mmap(nullptr, large, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    this_vp::yield();
    ASSERT_EQ(mprotect(pages, large, PROT_READ), 0);
    this_vp::yield();
    const int zeros = open("/dev/zero", O_RDONLY);
    EXPECT_EQ(read(zeros, static_cast<char*>(pages) + large / 2, 1), -1);
    close(zeros);
    munmap(pages, large);
  });
}

TEST_F(watched, threads_and_children_see_all_memory) {
  with_watched_buffer([](std::vector<char>& buffer) {
    const auto count = [&] {
      return std::count(buffer.begin() + (5 << 20), buffer.begin() + (6 << 20), 'b');
    };
    const pid_t child = fork();
    if (child == 0) _exit(count() == 1 << 20 ? 0 : 1);
    int status = -1;
    waitpid(child, &status, 0);
    EXPECT_EQ(status, 0);
    this_vp::yield();
    std::thread([&] { EXPECT_EQ(count(), 1 << 20); }).join();
    this_vp::yield();
    EXPECT_EQ(blocking(count), 1 << 20);
  });
}

char* volatile signalled_byte = nullptr;
volatile std::sig_atomic_t signals_seen = 0;

TEST_F(watched, a_handler_that_blocks_every_signal_can_use_memory) {
  struct sigaction action {};
  action.sa_handler = [](int) {
    signalled_byte[signals_seen * 100'000 % large] = static_cast<char>(getppid() > 0);
    signals_seen = signals_seen + 1;
  };
  sigfillset(&action.sa_mask);
  action.sa_flags = SA_RESTART;
  with_watched_buffer([&](std::vector<char>& buffer) {
    signalled_byte = buffer.data();
    sigaction(SIGPROF, &action, nullptr);
    const itimerval often{{0, 500}, {0, 500}};
    setitimer(ITIMER_PROF, &often, nullptr);
    while (signals_seen < 30) parallel_for(0, 64, [&](int at) { ++buffer[at * 700'000 + 1]; });
    std::signal(SIGPROF, SIG_IGN);
    const itimerval never{};
    setitimer(ITIMER_PROF, &never, nullptr);
    EXPECT_EQ(buffer[100'000], 1);
  });
}

TEST_F(watched, a_real_fault_is_still_one) {
  const auto crash = [](std::vector<char>& /*buffer*/) {
    *static_cast<volatile char*>(
        mmap(nullptr, large, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)) = 1;
  };
  EXPECT_EXIT(with_watched_buffer(crash), testing::KilledBySignal(SIGSEGV), "");
  const auto overflow = [](std::vector<char>& /*buffer*/) {
    for (;;) *static_cast<volatile char*>(alloca(1000)) = 1;
  };
  EXPECT_DEATH(with_watched_buffer(overflow), "stack overflow in VP");
}

TEST_F(watched, says_when_it_could_not_look) {
  const simulated machine("core:2 pu:1");
  std::vector<char> buffer(large);
  std::atomic<bool> done{false};
  std::thread bystander([&] { done.wait(false); });
  run([&] {
    const timed_region timed;
    parallel_for(buffer, [](char& each) { ++each; });
  });
  done = true;
  done.notify_one();
  bystander.join();
  EXPECT_TRUE(contains(machine.report(), "could not be watched"));
  EXPECT_TRUE(contains(machine.report(), "threads of its own"));
}

}  // namespace
}  // namespace vms::test
