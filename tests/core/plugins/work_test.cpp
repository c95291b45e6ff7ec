// What a scheduler can know of units, and do with them.
#include <random>

#include <vms/graph.hpp>
#include <vms/latch.hpp>
#include <vms/numa.hpp>
#include <vms/spawn.hpp>

#include "../simulate/simulated.hpp"
#include "tested.hpp"

namespace vms::test {
namespace {

constexpr const char* a_byte_each_ns = "core_gbs=1";

/// Virtual time, far more than a stall of the host could add.
void take(std::chrono::nanoseconds time) { declare_access(0, time.count()); }

std::string events_of(const std::string& kind) {
  std::string text;
  for (const heard& each : heard_of(kind)) text += each.event + ' ';
  return text;
}

void keep_busy(std::chrono::nanoseconds time) {
  for (const auto end = clock::now() + time; clock::now() < end;) continue;
}

std::string line_here(std::source_location site = std::source_location::current()) {
  return "work_test.cpp:" + std::to_string(site.line());
}

}  // namespace

TEST(work, tells_what_the_program_said) {
  const std::array<int, 10> data{};
  const clock::time_point due = clock::now() + 1h;
  std::string plain;
  std::string branches;
  run(scheduled_by("probe", 2), [&] {
    task_group group;
    group.spawn({.core = 5,
                 .name = std::string("a name that is soon gone").c_str(),
                 .cost = 3ms,
                 .data = std::as_bytes(std::span(data)),
                 .deadline = due},
                [&] { parallel_invoke([] {}, [&] { branches = line_here(); }); });
    group.spawn([&] { plain = line_here(); });
    group.sync();
    vp(vp_attributes{.name = "late", .deadline = due + 1s}, [] {}).join();
    EXPECT_TRUE(throws<usage_error>([&] { group.spawn({.core = -1}, [] {}); }, "core"));
    EXPECT_TRUE(throws<usage_error>([&] { group.spawn({.cost = -1ns}, [] {}); }, "cost"));
  });
  ASSERT_GE(heard_of("a name that is soon gone").size(), 3U);
  EXPECT_EQ(heard_of("a name that is soon gone")[0].preferred_core, 1);
  for (const heard& each : heard_of("a name that is soon gone")) {
    EXPECT_EQ(each.cost, 3ms);
    EXPECT_EQ(static_cast<const void*>(each.data.data()), data.data());
    EXPECT_EQ(each.data.size(), sizeof data);
    EXPECT_EQ(each.deadline, due);
  }
  EXPECT_EQ(events_of(plain), "pushed started ended ");
  EXPECT_EQ(heard_of(plain).at(0).deadline, clock::time_point::max());
  EXPECT_EQ(heard_of(branches).size(), 6U);
  EXPECT_EQ(heard_of(branches).at(0).deadline, due);
  EXPECT_EQ(events_of("late"), "pushed started ended ");
  EXPECT_EQ(heard_of("late").at(0).deadline, due + 1s);
}

TEST(work, is_timed_without_its_waits_and_children) {
  const simulated machine("core:1 pu:1", a_byte_each_ns);
  run(scheduled_by("probe"), [] {
    latch done(1);
    task_group group;
    group.spawn({.name = "parent"}, [&] {
      take(1s);
      this_vp::sleep_for(100s);
      task_group own;
      own.spawn({.name = "child"}, [] { take(40s); });
      own.sync();
      take(1s);
      done.count_down();
    });
    done.wait();
  });
  EXPECT_EQ(events_of("parent"), "pushed started paused pushed resumed paused resumed ended ");
  EXPECT_EQ(events_of("child"), "pushed started ended ");
  EXPECT_GE(heard_of("child").back().elapsed, 40s);
  EXPECT_GE(heard_of("parent").back().elapsed, 2s);
  EXPECT_LT(heard_of("parent").back().elapsed, 40s);
}

TEST(work, of_a_plugins_own_task_is_described_for_each_run) {
  struct twice : plugin::task<twice> {
    latch done{1};
    int runs = 0;
    void execute() noexcept {
      if (++runs == 2) return done.count_down();
      plugin::describe(*this, {.name = "second"});
      plugin::submit(*this);
    }
    static void abandon(const std::exception_ptr& /*error*/) noexcept {}
  } task;
  run(scheduled_by("probe"), [&] {
    plugin::describe(task, {.name = "replaced"});
    plugin::describe(task, {.name = "first"});
    plugin::offer(task);
    task.done.wait();
  });
  EXPECT_EQ(events_of("first") + events_of("second"), "pushed started ended pushed started ended ");
}

TEST(work, of_a_graph_has_the_names_of_its_nodes) {
  run(scheduled_by("probe", 2), [] {
    graph steps;
    const auto last = steps.add({.name = "update"}, [] {});
    steps.precede(steps.add({.name = "factor", .ordered = true}, [] {}), last);
    steps.run();
  });
  EXPECT_EQ(events_of("factor"), "pushed started ended ");
  EXPECT_EQ(events_of("update"), "pushed started ended ");
}

TEST(work, names_the_slices_of_a_trace) {
  for (const char* topology : {"", "core:2 pu:1"}) {
    const scoped_variable simulated("VMS_SIMULATE", topology);
    const scratch_folder folder;
    options chosen = on_cores(2);
    chosen.trace = folder.path() / "trace.json";
    std::string line;
    run(chosen, [&] {
      task_group group;
      group.spawn({.name = "say \"when\""}, [] {});
      group.spawn({.priority = 1}, [&] { line = line_here(); });
    });
    EXPECT_TRUE(contains(folder.read("trace.json"), R"("name":"say \"when\"")"));
    EXPECT_TRUE(contains(folder.read("trace.json"), R"("name":")" + line + '"'));
  }
}

TEST(core_hint, sends_a_task_there) {
  for (const char* scheduler : {"steal", "numa", "steal-half", "heft"}) {
    const simulated machine("core:4 pu:1");
    std::array<int, 2> cores{};
    run(scheduled_by(scheduler, 4), [&] {
      keep_busy(1ms);  // So that no thief is awake.
      task_group group;
      const int there = (this_vp::core() + 2) % 4;
      group.spawn({.core = there}, [&] { cores[0] = this_vp::core(); });
      keep_busy(1ms);
      group.sync();
      cores[1] = there;
    });
    EXPECT_EQ(cores[0], cores[1]) << scheduler;
  }
}

TEST(unit_list, sorts_stably) {
  std::mt19937 random(1);
  const auto by_tag = [](const vms_unit& one, const vms_unit& other) {
    return one.tag < other.tag;
  };
  for (const std::size_t count : {0, 1, 2, 3, 4, 5, 100, 1001}) {
    std::vector<vms_unit> units(count);
    std::vector<vms_unit*> expected;
    plugin::unit_list list;
    for (vms_unit& each : units) {
      each.tag = random() % 10;
      list.push_back(*expected.emplace_back(&each));
    }
    list.sort(by_tag);
    std::ranges::stable_sort(expected, {}, &vms_unit::tag);
    for (; !expected.empty(); expected.pop_back()) ASSERT_EQ(list.pop_back(), expected.back());
    EXPECT_TRUE(list.empty());
  }
}

TEST(earliest, in_the_manual_runs_the_first_deadline_first) {
  std::vector<int> order;
  run(scheduled_by("earliest"), [&] {
    const auto now = clock::now();
    task_group group;
    group.spawn([&] { order.push_back(0); });
    for (const int hours : {3, 1, 4, 2}) {
      group.spawn({.deadline = now + hours * 1h}, [&, hours] { order.push_back(hours); });
    }
  });
  EXPECT_EQ(order, (std::vector{1, 2, 3, 4, 0}));
}

TEST(steal_half, spreads_work_in_few_steals) {
  const auto steals_under = [](const char* scheduler) {
    const simulated machine("core:4 pu:1");
    std::atomic<int> ran = 0;
    run(scheduled_by(scheduler, 4), [&] {
      task_group group;
      for (int each = 0; each < 400; ++each) group.spawn([&] { keep_busy(100us), ++ran; });
    });
    EXPECT_EQ(ran, 400);
    return machine.figure("steals");
  };
  EXPECT_LT(3 * steals_under("steal-half"), steals_under("steal"));
}

TEST(heft, learns_to_start_the_long_kind_first) {
  const simulated machine("core:1 pu:1", a_byte_each_ns);
  std::vector<int> first_of_round;
  run(scheduled_by("heft"), [&] {
    for (int round = 0; round < 2; ++round) {
      std::vector<int> order;
      task_group group;
      for (int job = 0; job < 5; ++job) {
        group.spawn({.name = job == 2 ? "long" : "short"}, [&, job] {
          order.push_back(job);
          take(job == 2 ? 10s : 1s);
        });
      }
      group.sync();
      first_of_round.push_back(order[0]);
    }
  });
  EXPECT_NE(first_of_round[0], 2);
  EXPECT_EQ(first_of_round[1], 2);
}

TEST(heft, unfolds_a_recursion_of_long_calls_depth_first) {
  const simulated machine("core:1 pu:1");
  int open = 0;
  int most_open = 0;
  const auto descend = [&](const auto& self, int depth) -> void {
    most_open = std::max(most_open, ++open);
    keep_busy(200us);
    const auto half = [&] { self(self, depth - 1); };
    if (depth > 0) parallel_invoke(half, half);
    --open;
  };
  run(scheduled_by("heft"), [&] { descend(descend, 7); });
  EXPECT_LE(most_open, 64);  // Breadth first, it would be 128 or more.
}

TEST(heft, sends_a_task_to_the_node_that_used_its_data) {
  const simulated machine("pack:2 numa:1 core:2 pu:1");
  const std::vector<std::byte> data(std::size_t{8} << 20U);
  std::array<std::vector<int>, 4> nodes;
  run(scheduled_by("heft", 4), [&] {
    std::array<std::size_t, 4> parts{0, 1, 2, 3};
    for (int round = 0; round < 6; ++round, std::ranges::next_permutation(parts)) {
      task_group group;
      for (const std::size_t part : parts) {
        group.spawn({.data = std::span(data).subspan(part << 21U, std::size_t{1} << 21U)},
                    [&, part] {
                      nodes[part].push_back(this_vp::node());
                      keep_busy(500us);
                    });
      }
    }
  });
  for (const std::vector<int>& each : nodes) EXPECT_EQ(each, std::vector(6, each[0]));
  EXPECT_EQ(nodes[0][0] + nodes[1][0] + nodes[2][0] + nodes[3][0], 2);
}

}  // namespace vms::test
