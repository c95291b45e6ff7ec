#include <stdexcept>

#include <vms/graph.hpp>

#include "support/everywhere.hpp"

namespace vms::test {

VMS_TEST_EVERYWHERE(conditions, choose_one_successor_or_none) {
  int choice = 0;
  std::string trail;
  graph choose;
  const auto test =
      choose.add_condition([](int chosen) { return chosen; }, choose.add([&] { return choice; }));
  for (const char letter : {'a', 'b'})
    choose.precede(test, choose.add([&, letter] { trail += letter; }));
  for (const int each : {1, 0, 2, -1, 1}) {
    choice = each;
    choose.run();
  }
  require(trail == "bab");
}

VMS_TEST_EVERYWHERE(conditions, loop_around_a_diamond) {
  const int rounds = is_small ? 3 : 3000;
  std::array<int, 2> sides{};
  int ends = 0;
  graph loop;
  const auto start = loop.add([&] { sides = {}; });
  const auto top = loop.add([] {});
  const auto again = loop.add_condition([&] {
    require(sides[0] == sides[1]);
    return sides[0] < rounds ? 0 : 1;
  });
  loop.precede(start, top);
  for (int& side : sides) {
    const auto each = loop.add([&side] { ++side; });
    loop.precede(top, each);
    loop.precede(each, again);
  }
  loop.precede(again, top);
  loop.precede(again, loop.add([&] { ++ends; }));
  loop.run();
  loop.run();
  require(sides[1] == rounds && ends == 2);
}

VMS_TEST_EVERYWHERE(conditions, end_at_an_error_or_a_stop) {
  std::stop_source stop;
  int turns = 0;
  graph endless;
  const auto again = endless.add_condition([&] {
    if (++turns == 3) throw std::runtime_error("third turn");
    if (turns == 6) stop.request_stop();
    return 0;
  });
  endless.precede(endless.add([] {}), again);
  endless.precede(again, again);
  require(throws<std::runtime_error>([&] { endless.run(); }, "third turn"));
  require(!endless.run(stop.get_token()) && turns == 6);
}

TEST(conditions, refuse_a_graph_that_cannot_run_and_are_drawn) {
  const runtime alive(on_cores(1));
  graph headless;
  const auto again = headless.add_condition([] { return 1; });
  headless.precede(again, again);
  EXPECT_TRUE(contains(headless.to_dot(), "diamond"));
  EXPECT_TRUE(throws<usage_error>([&] { headless.run(); }, "none can start"));

  graph with_token;
  const auto chosen = with_token.add([] { return 1; });
  with_token.precede(with_token.add_condition([] { return 0; }), chosen);
  with_token.add([](int) {}, chosen);
  EXPECT_TRUE(throws<usage_error>([&] { with_token.run(); }, "token"));
}

}  // namespace vms::test
