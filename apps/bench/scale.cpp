// How time and peak memory grow with ten times the work. Each run is a process of its own.
#include <fmt/format.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <cstdio>
#include <stdexcept>
#include <vector>

#include <vms/flow.hpp>
#include <vms/latch.hpp>
#include <vms/pipeline.hpp>
#include <vms/spawn.hpp>

#ifdef VMS_WITH_TBB
#include <oneapi/tbb/parallel_invoke.h>
#endif

namespace {

// Each of these does `count` of something, and returns how many it saw done.

long tasks(long count) {
  std::atomic<long> ran{0};
  vms::task_group group;
  for (long task = 0; task < count; ++task) group.spawn([&] { ++ran; });
  group.sync();
  return ran;
}

long edges(long count) {
  long ran = 0;
  vms::graph chain;
  vms::graph::node last = chain.add([] {});
  for (long edge = 0; edge < count; ++edge) {
    const vms::graph::node next = chain.add([&] { ++ran; });
    chain.precede(std::exchange(last, next), next);
  }
  chain.run();
  return ran;
}

long stream_items(long count) {
  long ran = 0;
  vms::stream items(vms::pipeline<long>([&](long step) { ran += step; }));
  for (long item = 0; item < count; ++item) items.push(1);
  items.wait();
  return ran;
}

long flow_calls(long count) {
  vms::flow program;
  vms::var<long> ran = 0;
  for (long call = 0; call < count; ++call)
    ran = program.call([](long old) { return old + 1; }, ran);
  return ran.get();
}

long blocked_vps(long count) {
  vms::latch all_started(count);
  std::vector<vms::vp> vps(count);
  for (vms::vp& each : vps) each = vms::vp([&] { all_started.arrive_and_wait(); });
  return std::ranges::count_if(vps, [](vms::vp& each) { return each.join(), true; });
}

template <class Invoke>
long fibonacci(int n, Invoke invoke) {
  if (n < 2) return n;
  long a = 0;
  long b = 0;
  invoke([&] { a = fibonacci(n - 1, invoke); }, [&] { b = fibonacci(n - 2, invoke); });
  return a + b;
}

struct cost {
  double seconds;
  double mebibytes;
};

template <class Work>
cost in_a_process(Work is_right) {
  std::fflush(stdout);
  const auto start = std::chrono::steady_clock::now();
  const pid_t child = fork();
  if (child == 0) _exit(is_right() ? 0 : 1);
  int status = 0;
  rusage used{};
  if (child < 0 || wait4(child, &status, 0, &used) != child || status != 0) {
    throw std::runtime_error("a run failed");
  }
  const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
  return {taken.count(), static_cast<double>(used.ru_maxrss) / 1024};
}

void print_growth(const char* name, long (*work)(long), long count) {
  const auto run = [work](long size) {
    return in_a_process([=] { return vms::run([=] { return work(size); }) == size; });
  };
  std::array<std::pair<cost, cost>, 5> rounds{};
  for (auto& each : rounds) each = {run(count / 10), run(count)};
  const auto growth = [](const auto& each) { return each.second.seconds / each.first.seconds; };
  std::ranges::sort(rounds, {}, growth);
  const auto& median = rounds[rounds.size() / 2];
  fmt::print("{:<14} {:>10} {:>8.2f} {:>8.1f} {:>9.1f} {:>12.1f}\n", name, count,
             median.second.seconds, growth(median), median.second.mebibytes,
             median.first.mebibytes);
}

template <class Invoke>
void print_fibonacci(const char* name, Invoke invoke) {
  const cost used = in_a_process([&] { return fibonacci(40, invoke) == 102'334'155; });
  fmt::print("fib(40) on {}: {:.2f} s, {:.1f} MiB\n", name, used.seconds, used.mebibytes);
}

}  // namespace

int main() try {
  fmt::print("{:<14} {:>10} {:>8} {:>8} {:>9} {:>12}\n", "", "count", "s", "growth", "peak MiB",
             "at a tenth");
  print_growth("tasks", &tasks, 10'000'000);
  print_growth("edges", &edges, 10'000'000);
  print_growth("stream items", &stream_items, 10'000'000);
  print_growth("flow calls", &flow_calls, 10'000'000);
  print_growth("blocked VPs", &blocked_vps, 1'000'000);
  print_fibonacci("VMS", [](auto first, auto second) { vms::parallel_invoke(first, second); });
#ifdef VMS_WITH_TBB
  print_fibonacci("oneTBB", [](auto first, auto second) { tbb::parallel_invoke(first, second); });
#endif
} catch (const std::exception& error) {
  fmt::print(stderr, "vms-bench-scale: {}\n", error.what());
  return 1;
}
