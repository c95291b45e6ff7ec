// The progress contract: a scheduler runs every correct program to its end.
#include <atomic>
#include <vector>

#include <vms/plugin/task.hpp>
#include <vms/vms.hpp>

#include "contracts/contract.hpp"

namespace vms::cli {
namespace {

using namespace std::chrono_literals;

void runs_each_unit_once() {
  std::vector<std::atomic<int>> runs(3000);
  const int nodes = node_count();
  {
    std::vector<vp> vps;
    vps.reserve(500);
    for (int index = 0; index < 500; ++index) {
      vps.emplace_back(vp_attributes{.priority = index % 7 - 3, .home_node = index % nodes},
                       [&, index] { ++runs[index]; });
    }
    task_group tasks;
    for (int index = 500; index < 3000; ++index) {
      const auto home = index % 3 == 0 ? std::optional(index / 3 % nodes) : std::nullopt;
      tasks.spawn({.priority = index % 5 - 2, .home_node = home}, [&, index] { ++runs[index]; });
    }
    tasks.sync();
  }
  require(std::ranges::all_of(runs, [](const auto& count) { return count == 1; }),
          "a unit ran twice or never");
}

void runs_submitted_tasks() {
  struct errand : plugin::task<errand> {
    latch* ended = nullptr;

    void execute() const noexcept { ended->count_down(); }
    void abandon(const std::exception_ptr& /*cause*/) const noexcept {}
  };
  std::vector<errand> errands(300);
  latch ended(std::ssize(errands));
  const int nodes = node_count();
  int index = 0;
  for (errand& each : errands) {
    each.ended = &ended;
    each.hints.priority = ++index % 5 - 2;
    if (index % 3 == 1) each.hints.home_node = static_cast<std::int16_t>(index / 3 % nodes);
    if (index % 3 == 2)
      each.hints.preferred_core = static_cast<std::int16_t>(index / 3 % core_count());
    plugin::submit(each);
  }
  ended.wait();
}

void resumes_woken_units() {
  channel<int> values;
  int sum = 0;
  task_group senders;
  for (int value = 1; value <= 100; ++value) {
    senders.spawn([&, value] {
      if (value % 10 == 0) this_vp::sleep_for(1ms);
      values.send(value);
    });
  }
  for (int count = 0; count < 100; ++count) sum += *values.receive();
  senders.sync();
  require(sum == 5050, "a value was lost");
}

void serves_every_core() {
  std::atomic<int> ended{0};
  const int nodes = node_count();
  std::vector<vp> vps;
  vps.reserve(core_count());
  for (int core = 0; core < core_count(); ++core) {
    vps.emplace_back(vp_attributes{.core = core}, [&, core] {
      as_another([&] { ++ended; });
      vp({.home_node = core % nodes}, [&] { this_vp::yield(), ++ended; }).join();
      parallel_invoke([&] { ++ended; }, [&] { ++ended; });
    });
  }
  for (vp& each : vps) each.join();
  require(ended == 4 * core_count(), "a unit ran twice or never");
}

void shares_loops() {
  std::vector<std::atomic<int>> runs(1000);
  parallel_for(0, 10, [&](int outer) {
    parallel_for(0, 100, [&](int inner) { ++runs[100 * outer + inner]; });
  });
  require(std::ranges::all_of(runs, [](const auto& count) { return count == 1; }),
          "an iteration ran twice or never");
  latch met(2 * core_count());
  at_once(2 * core_count(), [&](int) { met.arrive_and_wait(); });
}

void gathers_a_team() {
  std::atomic<int> arrived{0};
  parallel_team([&](team_member& member) {
    ++arrived, member.barrier();
    require(arrived == member.size(), "a member ran twice or never");
  });
}

void serves_plain_threads() {
  channel<int> values;
  const vp waiter([&] { values.receive(); });
  blocking([&] {
    values.send(1);
    vp([] {}).join();
  });
}

void starves_nobody() {
  std::atomic<int> arrived{0};
  const int count = 3 * core_count() + 3;
  const auto give_up = std::chrono::steady_clock::now() + 3s;
  std::vector<vp> vps;
  vps.reserve(count);
  for (int index = 0; index < count; ++index) {
    vps.emplace_back(vp_attributes{.priority = index}, [&] {
      ++arrived;
      while (arrived < count) {
        require(std::chrono::steady_clock::now() < give_up,
                "a ready VP did not run while others kept yielding");
        this_vp::yield();
      }
    });
  }
  for (vp& each : vps) each.join();
}

int count_leaves(int depth, std::atomic<int>& open_calls) {
  if (depth == 0) return 1;
  require(++open_calls < 10'000,
          "a recursion unfolded breadth first; `retract` should give children back");
  int left = 0;
  int right = 0;
  parallel_invoke(weighted(depth % 3, [&] { left = count_leaves(depth - 1, open_calls); }),
                  weighted(1, [&] { right = count_leaves(depth - 1, open_calls); }));
  --open_calls;
  return left + right;
}

void bounds_recursion() {
  std::atomic<int> open_calls{0};
  require(count_leaves(15, open_calls) == 1 << 15, "a branch ran twice or never");
}

}  // namespace

contract scheduler_contract() {
  return {{"every ready unit runs exactly once", &runs_each_unit_once},
          {"a task that a construct submits runs, whatever its hints", &runs_submitted_tasks},
          {"a unit that blocks runs again once it is woken", &resumes_woken_units},
          {"work that any core makes ready runs", &serves_every_core},
          {"work that a plain thread makes ready runs", &serves_plain_threads},
          {"a loop's iterations run once, and may wait for each other", &shares_loops},
          {"the members of a team run at once", &gathers_a_team},
          {"no ready unit starves while others yield", &starves_nobody},
          {"a recursion ends, with a bounded number of stacks", &bounds_recursion}};
}

}  // namespace vms::cli
