// A program with a private C++ library and no stack probes, as a vendor might ship it.
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <cstring>

#include <vms/vms.hpp>

namespace {

int rethrow_after_waits() {
  std::atomic<int> wrong{0};
  vms::run([&] {
    vms::barrier all_caught(8);
    vms::parallel_for(
        0, 8,
        [&](int own) {
          try {
            throw own;  // NOLINT(misc-throw-by-value-catch-by-reference)
          } catch (int) {
            all_caught.arrive_and_wait();
            try {
              throw;
            } catch (int again) {
              wrong += again != own ? 1 : 0;
            }
          }
        },
        vms::grain{1});
  });
  return wrong;
}

[[gnu::noinline]] void step_far_down() {
  std::array<char, 900'000> frame;
  std::memset(frame.data(), 1, 64);
  asm volatile("" : : "r"(frame.data()) : "memory");
}

void jump_the_guard() {
  vms::run([] {
    std::vector<vms::vp> neighbours(16);
    for (vms::vp& each : neighbours) {
      each = vms::vp([](const std::stop_token& stop) {
        static_cast<void>(vms::channel<int>().receive(stop));
      });
    }
    neighbours[12] = vms::vp();
    vms::vp({.name = "library"}, &step_far_down).join();
  });
}

int sum() {
  return vms::parallel_reduce(
      0, 100, 0, [](int each) { return each; }, std::plus<>());
}

int fork_between_loops(int generations) {
  if (sum() != 4950) return 1;
  if (generations == 0) return 0;
  if (fork() == 0) std::exit(fork_between_loops(generations - 1));
  int status = 0;
  wait(&status);
  return status != 0 || sum() != 4950 ? 1 : 0;
}

int block_many_tasks() {
  vms::latch all(2000);
  vms::parallel_for(
      0, 2000, [&](int) { all.arrive_and_wait(); }, vms::grain{1});
  return 0;
}

}  // namespace

int main(int /*argc*/, char** argv) {
  const std::string which = argv[1];
  if (which == "rethrow") return rethrow_after_waits();
  if (which == "fork") return fork_between_loops(3);
  if (which == "many") return block_many_tasks();
  jump_the_guard();
}
