#include <array>
#include <memory>
#include <numeric>
#include <thread>

#include "flow_test.hpp"

namespace vms::test {
namespace {

TEST_P(flows, earlier_readers_keep_the_old_version) {
  run([] {
    door slow;
    flow program;
    var<int> p = program.call([] { return 1; });
    const var<int> reader = program.call([&](int old) { return slow.pass(), old; }, p);
    p = program.call(increment, p);
    EXPECT_EQ(p.get(), 2);
    EXPECT_FALSE(reader.ready());
    slow.open();
    EXPECT_EQ(reader.get(), 1);
    EXPECT_TRUE(reader.ready());
  });
}

TEST_P(flows, a_version_is_freed_with_its_last_reader) {
  run([] {
    door slow;
    flow program;
    auto owner = std::make_shared<int>(7);
    const std::weak_ptr<int> watch = owner;
    auto p = program.call([owner = std::move(owner)] { return owner; });
    const auto reader = program.call([&](const auto& old) { return slow.pass(), *old; }, p);
    p = program.call([](const auto&) { return std::shared_ptr<int>(); }, p);
    p.wait();
    EXPECT_FALSE(watch.expired());
    slow.open();
    program.wait();
    EXPECT_TRUE(watch.expired());
    EXPECT_EQ(reader.get(), 7);
  });
}

TEST_P(flows, ordered_calls_keep_program_order) {
  run([] {
    door first;
    std::vector<int> printed;
    flow program;
    var<int> value;
    for (int i = 0; i < 4; ++i) {
      value = program.call([&first, i] { return i == 0 ? first.pass(), i : i; });
      program.ordered([&](int shown) { printed.push_back(shown); }, value);
    }
    value.wait();
    first.open();
    EXPECT_EQ(program.ordered([&] { return printed; }).get(), (std::vector{0, 1, 2, 3}));
  });
}

TEST_P(flows, readers_overlap_and_a_writer_waits_for_them) {
  run([] {
    door second_reader;
    int data = 1;
    flow program;
    const var<int> a = program.call([&] { return second_reader.pass(), data; }, in(data));
    const var<int> b = program.call([&] { return second_reader.open(), data; }, in(data), in(data));
    program.task([&] { data += data; }, in(data), out(data), inout(data));
    const var<int> c = program.call([&] { return data; }, in(data));
    EXPECT_EQ((std::array{a.get(), b.get(), c.get()}), (std::array{1, 1, 2}));
  });
}

TEST_P(flows, takes_any_number_of_inputs) {
  run([] {
    std::vector<int> cells(300);
    flow program;
    std::vector<var<int>> terms;
    std::vector<data_access> reads;
    const auto add_all = [&](std::span<const var<int>> parts) {
      int sum = 0;
      for (const var<int>& part : parts) sum += part.get();
      return sum;
    };
    EXPECT_EQ(program.call(add_all, terms).get(), 0);
    for (int& cell : cells) {
      terms.push_back(program.call([&cell] { return ++cell; }, inout(cell)));
      reads.push_back(in(cell));
    }
    EXPECT_EQ(program.call([&] { return std::reduce(cells.begin(), cells.end()); }, reads).get(),
              300);
    EXPECT_EQ(program.call(add_all, terms).get(), 300);
  });
}

TEST_P(flows, accepts_move_only_void_and_over_aligned_things) {
  struct alignas(256) wide {
    [[nodiscard]] bool aligned() const { return reinterpret_cast<std::uintptr_t>(this) % 256 == 0; }
  };
  run([] {
    flow program;
    const auto boxed =
        program.call([box = std::make_unique<int>(5)]() mutable { return std::move(box); });
    int seen = 0;
    const var<void> done =
        program.call([&](const std::unique_ptr<int>& box) { seen = *box; }, boxed);
    EXPECT_EQ(program.call([&] { return seen; }, done).get(), 5);
    const auto both = [own = wide()](const wide& other) {
      return own.aligned() && other.aligned();
    };
    EXPECT_TRUE(program.call(both, var(wide())).get());
  });
}

int nested_fibonacci(int n) {
  if (n < 2) return n;
  flow program;
  const var<int> a = program.call([n] { return nested_fibonacci(n - 1); });
  const var<int> b = program.call([n] { return nested_fibonacci(n - 2); });
  return program.call(std::plus(), a, b).get();
}

TEST_P(flows, nest_inside_calls) {
  EXPECT_EQ(run([] { return nested_fibonacci(10); }), 55);
}

TEST_P(flows, vars_cross_flows_and_outlive_them) {
  const var<int> kept = run([] {
    door slow;
    flow first;
    flow second;
    var<int> result = second.call(increment, first.call([&] { return slow.pass(), 1; }));
    slow.open();
    return result;
  });
  EXPECT_EQ(kept.get(), 2);
}

TEST_P(flows, work_from_a_plain_thread_and_across_runtimes) {
  flow program(8);
  var<int> count = 0;
  for (int round = 1; round <= 2; ++round) {
    const runtime alive(configured());
    for (int i = 0; i < 50; ++i) count = program.call(increment, count);
    EXPECT_EQ(count.get(), 50 * round);
    program.wait();
  }
}

TEST_P(flows, calls_end_before_their_runtime_stops) {
  int count = 0;
  flow program;
  run([&] {
    for (int i = 0; i < 100; ++i) program.task([&] { ++count; }, inout(count));
  });
  EXPECT_EQ(count, 100);
  run([&] { program.wait(); });
}

TEST(flow_homes, reach_the_scheduler_and_follow_the_data) {
  options chosen = on_cores(2);
  chosen.scheduler = HOMEBOUND_SCHEDULER;
  run(chosen, [] {
    int data = 0;
    flow program;
    const auto core = [](auto... /*inputs*/) { return this_vp::core(); };
    const var<int> placed = program.call(core, on_node(0));
    EXPECT_EQ(placed.get(), 1);
    EXPECT_EQ(program.call(core, placed).get(), 1);
    EXPECT_EQ(program.call(core, inout(data).at(on_node(0), 4096)).get(), 1);
    program.wait();
    EXPECT_EQ(program.call(core, in(data)).get(), 0);
  });
}

}  // namespace
}  // namespace vms::test
