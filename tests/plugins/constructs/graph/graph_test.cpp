#include <rapidcheck.h>

#include <algorithm>
#include <atomic>
#include <memory>
#include <stdexcept>
#include <string>
#include <thread>
#include <vector>

#include <vms/future.hpp>
#include <vms/graph.hpp>

#include "support/support.hpp"

namespace vms::test {
namespace {

void nothing() {}

VMS_SUITE(graphs);

TEST_P(graphs, a_grid_runs_in_order_again_and_again) {
  run([] {
    constexpr int side = 12;
    std::vector<long> paths(side * side);
    long start = 0;
    graph grid;
    std::vector<graph::node> nodes;
    for (int at = 0; at < side * side; ++at) {
      const bool left = at % side > 0;
      const bool up = at >= side;
      nodes.push_back(grid.add([&, at, left, up] {
        paths[at] = at == 0 ? start : (left ? paths[at - 1] : 0) + (up ? paths[at - side] : 0);
      }));
      if (left) grid.precede(nodes[at - 1], nodes[at]);
      if (up) grid.precede(nodes[at - side], nodes[at]);
    }
    for (start = 1; start <= 5; ++start) {
      grid.run();
      EXPECT_EQ(paths.back(), start * 705'432);
    }
  });
}

TEST_P(graphs, ready_nodes_may_block_on_each_other) {
  run([] {
    promise<int> ping;
    promise<int> pong;
    int answer = 0;
    graph both;
    both.add([&] {
      ping.set_value(1);
      answer = pong.get_future().get();
    });
    both.add([&] { pong.set_value(ping.get_future().get() + 1); });
    both.run();
    EXPECT_EQ(answer, 2);
  });
}

TEST_P(graphs, a_throw_skips_only_dependants_and_the_first_node_s_error_wins) {
  run([] {
    std::atomic<int> independent = 0;
    std::atomic<int> dependent = 0;
    bool failing = true;
    graph mixed;
    const auto first = mixed.add([&] {
      this_vp::yield();
      if (failing) throw std::range_error("first");
    });
    mixed.add([&] {
      if (failing) throw std::logic_error("second");
    });
    const auto sound = mixed.add([&] { ++independent; });
    const auto child = mixed.add([&] { ++dependent; });
    mixed.precede(first, child);
    mixed.precede(sound, child);
    mixed.precede(child, mixed.add([&] { ++dependent; }));
    mixed.precede(sound, mixed.add([&] { ++independent; }));
    EXPECT_TRUE(throws<std::range_error>([&] { mixed.run(); }, "first"));
    EXPECT_EQ(independent, 2);
    EXPECT_EQ(dependent, 0);
    failing = false;
    mixed.run();
    EXPECT_EQ(dependent, 2);
  });
}

TEST_P(graphs, graphs_nest) {
  run([] {
    graph square;
    const auto x = square.parameter<int>();
    const auto squared = square.function(square.add(std::multiplies<>{}, x, x), x);
    std::atomic<int> visits = 0;
    graph plain;
    plain.add([&] { ++visits; });

    graph outer;
    const auto a = outer.parameter<int>();
    const auto b = outer.parameter<int>();
    const auto sum = outer.add(std::plus<>{}, outer.add(squared, a), outer.add(squared, b));
    outer.precede(outer.add(plain), sum);
    outer.add({.name = "again"}, plain);
    EXPECT_EQ(outer.function(sum, a, b)(3, 4), 25);
    EXPECT_EQ(visits, 2);
  });
}

TEST_P(graphs, a_stopped_run_starts_no_more_nodes) {
  run([] {
    std::stop_source stop;
    std::atomic<int> ran = 0;
    graph chain;
    graph::node last = chain.add([&] { stop.request_stop(); });
    constexpr int length = 2'000;
    for (int link = 0; link < length; ++link) {
      const auto next = chain.add([&] { ++ran; });
      chain.precede(std::exchange(last, next), next);
    }
    EXPECT_FALSE(chain.run(stop.get_token()));
    EXPECT_FALSE(chain.run(0s));
    EXPECT_EQ(ran, 0);
    EXPECT_TRUE(chain.run(1h));
    EXPECT_EQ(ran, length);
  });
}

TEST(graph, random_graphs_run_just_the_nodes_with_no_failed_ancestor) {
  constexpr int count = 24;
  for (const lock_mode mode : {lock_mode::object, lock_mode::global}) {
    options chosen = on_cores(3);
    chosen.master_lock = mode;
    const runtime started(chosen);
    EXPECT_TRUE(rc::check([](const std::vector<unsigned>& edges, unsigned failing) {
      // Edges lead to earlier nodes, so the order of adding is no valid order of running.
      std::vector<std::vector<int>> before(count);
      std::vector<int> ran(count);
      const auto fails = [&](int at) { return (failing >> at & failing >> (at + 4) & 1U) != 0; };
      graph random;
      std::vector<graph::node> nodes(count);
      for (int at = 0; at < count; ++at) {
        nodes[at] = random.add([&, at] {
          ran[at] = 1;
          for (const int earlier : before[at]) ran[at] += 1 - ran[earlier];
          if (fails(at)) throw int{at};
        });
      }
      for (const unsigned edge : edges) {
        const auto [to, from] = std::minmax({edge % count, edge / count % count});
        if (to == from) continue;
        random.precede(nodes[from], nodes[to]);
        before[to].push_back(static_cast<int>(from));
      }
      std::vector<int> expected(count, 1);
      int expected_error = -1;
      for (int at = count - 1; at >= 0; --at) {
        for (const int earlier : before[at]) {
          if (expected[earlier] == 0 || fails(earlier)) expected[at] = 0;
        }
        if (expected[at] == 1 && fails(at)) expected_error = at;
      }
      int error = -1;
      try {
        random.run();
      } catch (const int thrown) {
        error = thrown;
      }
      RC_ASSERT(ran == expected);
      RC_ASSERT(error == expected_error);
    }));
  }
}

TEST(graph, tokens_are_moved_copied_or_lent) {
  vms::run([] {
    using box = std::unique_ptr<int>;
    graph typed;
    const auto [boxes, word] = typed.split(typed.add([owned = std::make_unique<int>(7)] {
      std::vector<box> made;
      made.push_back(std::make_unique<int>(*owned));
      return std::pair(std::move(made), std::string(40, 'w'));
    }));
    const auto first = typed.add([](std::vector<box> all) { return std::move(all[0]); }, boxes);
    const auto grow = [](std::string own) { return own += '!'; };
    const auto doubled = typed.add([](const box& lent) { return 2 * *lent; }, first);
    const auto total =
        typed.add([](const box& lent, int twice, const std::string& one, const std::string& other) {
          return *lent + twice + static_cast<int>(one.size() + other.size());
        });
    typed.connect(first, total.input<0>());
    typed.connect(doubled, total.input<1>());
    typed.connect(typed.add(grow, word), total.input<2>());
    typed.connect(typed.add(grow, word), total.input<3>());
    EXPECT_EQ(typed.function(total)(), 7 + 14 + 82);
    EXPECT_EQ(*typed.function(first)(), 7);
  });
}

TEST(graph, a_token_ends_with_its_only_reader_or_its_instance) {
  vms::run([] {
    struct alignas(128) held {
      std::shared_ptr<int> shared;
    };
    const auto tracked = std::make_shared<int>();
    graph holder;
    const auto make = [&] { return held{tracked}; };
    const auto reader = holder.add(
        [](const held& token) { EXPECT_EQ(reinterpret_cast<std::uintptr_t>(&token) % 128, 0); },
        holder.add(make));
    const auto later = holder.add([&] { EXPECT_EQ(tracked.use_count(), 1); });
    const auto unread = holder.add(make);
    holder.precede(reader, later);
    holder.precede(later, unread);
    holder.precede(unread, holder.add([] { throw std::range_error("late"); }));
    EXPECT_THROW(holder.run(), std::range_error);
    EXPECT_EQ(tracked.use_count(), 1);
  });
}

TEST(graph, empty_long_and_wide_graphs_run_from_plain_threads) {
  const runtime started(on_cores(2));
  graph built;
  built.run();
  built.procedure()();
  const int count = sanitized() ? 5'000 : 50'000;
  std::atomic<int> ran = 0;
  graph::node last = built.add(nothing);
  for (int link = 0; link < count; ++link) {
    const auto next = built.add([&] { ++ran; });
    built.precede(next, std::exchange(last, next));
    built.add([&] { ++ran; });
  }
  graph moved = std::move(built);
  std::thread other([&] { moved.run(); });
  moved.run();
  other.join();
  EXPECT_EQ(ran, 4 * count);
}

TEST(graph, a_cycle_is_refused_by_name_before_anything_runs) {
  vms::run([] {
    graph looped;
    const auto outside = looped.add({.name = "outside"}, [] { ADD_FAILURE(); });
    const auto a = looped.add({.name = "a"}, nothing);
    const auto b = looped.add(nothing);
    looped.precede(outside, a);
    looped.precede(a, b);
    looped.precede(b, a);
    EXPECT_TRUE(throws<usage_error>([&] { looped.run(); }, R"(: "node 2" -> "a" -> "node 2";)"));
    graph outer;
    outer.add([] { ADD_FAILURE(); });
    outer.add(looped);
    EXPECT_TRUE(throws<usage_error>([&] { outer.run(); }, "cycle"));
    EXPECT_TRUE(throws<usage_error>([&] { looped.add(outer); }, "a node of itself"));
    graph self;
    const auto only = self.add(nothing);
    self.precede(only, only);
    EXPECT_TRUE(throws<usage_error>([&] { self.run(); }, R"("node 0" -> "node 0")"));
  });
}

TEST(graph, bad_wiring_is_refused_and_can_be_repaired) {
  vms::run([] {
    graph wired;
    int seen = 0;
    const auto reader = wired.add({.name = "reader"}, [&](int value) { seen = value; });
    EXPECT_TRUE(throws<usage_error>([&] { wired.run(); }, R"(input 0 of "reader" is unconnected)"));
    const auto five = wired.add([] { return 5; });
    wired.connect(five, reader);
    EXPECT_TRUE(throws<usage_error>([&] { wired.connect(five, reader); }, "connected already"));

    const auto box = wired.add([] { return std::make_unique<int>(); });
    const auto take = [](std::unique_ptr<int> /*box*/) {};
    wired.add(take, box);
    EXPECT_TRUE(throws<usage_error>([&] { wired.add(take, box); }, "move-only"));
    EXPECT_TRUE(throws<usage_error>([&] { (void)wired.function(box); }, "move-only"));

    graph other;
    EXPECT_TRUE(
        throws<usage_error>([&] { wired.precede(five, other.add(nothing)); }, "not one of"));
    EXPECT_TRUE(throws<usage_error>([&] { wired.precede({}, five); }, "not one of"));
    EXPECT_TRUE(throws<usage_error>([&] { wired.add({.concurrency = 0}, nothing); }, "at least 1"));
    EXPECT_TRUE(throws<usage_error>([&] { wired.add({.home_node = -2}, nothing); }, "is -2"));
    EXPECT_EQ(wired.size(), 4);
    wired.run();
    EXPECT_EQ(seen, 5);

    const auto size = wired.parameter<int>("size");
    EXPECT_TRUE(throws<usage_error>([&] { wired.run(); }, R"("size" is unconnected)"));
    EXPECT_TRUE(throws<usage_error>([&] { (void)wired.procedure(size, size); }, "once"));
  });
}

TEST(graph, a_running_graph_refuses_changes) {
  vms::run([] {
    graph running;
    running.add([&] { running.add(nothing); });
    EXPECT_TRUE(throws<usage_error>([&] { running.run(); }, "running graph cannot be changed"));
    running.add(nothing);
    EXPECT_EQ(running.size(), 2);
  });
}

TEST(graph, a_node_that_waits_for_its_dependant_gets_a_deadlock_error) {
  vms::run([] {
    promise<void> never;
    graph stuck;
    stuck.precede(stuck.add([&] { never.get_future().get(); }),
                  stuck.add([&] { never.set_value(); }));
    EXPECT_THROW(stuck.run(), deadlock_error);
  });
}

/// Runs nodes that each have a letter on one core, and returns the letters in the order of running.
std::string order_under(const std::string& scheduler, const std::vector<node_attributes>& letters,
                        const std::vector<std::pair<int, int>>& edges) {
  std::string order;
  graph lettered;
  std::vector<graph::node> nodes(letters.size());
  std::ranges::transform(letters, nodes.begin(), [&](const node_attributes& letter) {
    return lettered.add(letter, [&] { order += letter.name; });
  });
  for (const auto& [from, to] : edges) lettered.precede(nodes[from], nodes[to]);
  options chosen = on_cores(1);
  chosen.scheduler = scheduler;
  vms::run(chosen, [&] { lettered.run(); });
  return order;
}

TEST(graph, the_priority_scheduler_goes_by_priority_and_then_by_critical_path) {
  EXPECT_EQ(order_under("priority",
                        {{"z", -1}, {"s"}, {"a"}, {"b"}, {"c"}, {"d", -2}, {"!", 1}, {"t", -3}},
                        {{1, 7}, {2, 3}, {3, 4}, {4, 5}}),
            "!absczdt");
}

TEST(graph, the_scheduler_sees_each_node_s_home) {
  EXPECT_EQ(
      order_under(VMS_BY_HOME, {{"a", 0, 1}, {"b", 0, 3}, {"c", 0, 2}, {"d", 0, 0}}, {{1, 3}}),
      "bcad");
}

TEST(graph, graphviz_shows_names_as_text) {
  graph inner;
  inner.add({.name = "inside"}, nothing);
  graph drawn;
  const auto odd = drawn.add({.name = "a\"]; \\N &lt;\nb"}, nothing);
  drawn.precede(odd, drawn.add(inner));
  const std::string dot = drawn.to_dot();
  EXPECT_TRUE(contains(dot, R"(n0_0 [label="a\"]; \\N &amp;lt;\nb")"));
  EXPECT_TRUE(contains(dot, "n0_0 -> n0_1;"));
  EXPECT_TRUE(contains(dot, "subgraph cluster_1 {\n  n1_0 [label=\"inside\""));
}

}  // namespace
}  // namespace vms::test
