// Work meets its data, on a simulated machine of four nodes. Each unit takes 100 ms of
// virtual time by declaring traffic, so that the host's speed plays no part.
#include <vms/vms.hpp>

#include "support/support.hpp"

namespace {

using namespace vms::test;

class homes : public testing::Test {
 protected:
  static constexpr int nodes = 4;
  static constexpr int units = 320;

  /// Runs `program(work)`, which calls `work(home)` for each unit, and returns the share at home.
  template <class Program>
  static double share_at_home(Program program, const char* scheduler = "numa") {
    int at_home = 0;
    int all = 0;
    const auto work = [&](int home) {
      vms::declare_access(home, 1'000'000);
      at_home += vms::this_vp::node() == home ? 1 : 0;
      ++all;
    };
    vms::run({.scheduler = scheduler}, [&] { program(work); });
    return static_cast<double>(at_home) / all;
  }

  static int home_of(int unit) { return unit * nodes / units; }

  static constexpr auto spawns = [](auto work) {
    vms::task_group group;
    for (int unit = 0; unit < units; ++unit) {
      group.spawn({.home_node = home_of(unit)}, [=] { work(home_of(unit)); });
    }
  };

 private:
  scoped_variable machine_{"VMS_SIMULATE", "numa:4 core:2 pu:1"};
  scoped_variable costs_{"VMS_COSTS", "core_gbs=0.01,node_gbs=1,link_gbs=1"};
  scoped_variable quiet_{"VMS_REPORT", "/dev/null"};
};

TEST_F(homes, of_spawns) {
  EXPECT_GE(share_at_home(spawns), 0.9);
  EXPECT_LT(share_at_home(spawns, "steal"), 0.6);
}

TEST_F(homes, of_vps) {
  const auto program = [](auto work) {
    std::vector<vms::vp> all;
    all.reserve(units);
    for (int unit = 0; unit < units; ++unit) {
      all.emplace_back(vms::vp_attributes{.home_node = home_of(unit)},
                       [=] { work(home_of(unit)); });
    }
  };
  EXPECT_GE(share_at_home(program), 0.9);
}

TEST_F(homes, of_graph_nodes) {
  const auto program = [](auto work) {
    vms::graph made;
    for (int unit = 0; unit < units; ++unit) {
      made.add({.home_node = home_of(unit)}, [=] { work(home_of(unit)); });
    }
    made.run();
  };
  EXPECT_GE(share_at_home(program), 0.9);
}

TEST_F(homes, of_flow_calls) {
  const auto program = [](auto work) {
    vms::flow calls;
    for (int unit = 0; unit < units; ++unit) {
      calls.call([=] { work(unit % nodes); }, vms::on_node(unit % nodes));
    }
  };
  EXPECT_GE(share_at_home(program), 0.9);
}

TEST_F(homes, of_tiles) {
  const auto program = [](auto work) {
    const auto home = [](const vms::tile<1>& part) {
      return static_cast<int>(part.begin[0] % nodes);
    };
    vms::iterate loop;
    loop.add(vms::tiling<1>({units}, {1}), [=](const vms::tile<1>& part) { work(home(part)); },
             {.home_node = home});
    loop.run(2);
  };
  EXPECT_GE(share_at_home(program), 0.9);
}

TEST_F(homes, of_a_repeated_loop_are_where_it_first_ran) {
  const auto program = [](auto work) {
    std::vector<int> first(units, -1);
    for (int pass = 0; pass < 4; ++pass) {
      vms::parallel_for(first,
                        [&](int& node) { work(node = node < 0 ? vms::this_vp::node() : node); });
    }
  };
  for (const char* scheduler : {"steal", "numa"}) EXPECT_GE(share_at_home(program, scheduler), 0.9);
}

TEST_F(homes, give_way_when_one_node_has_far_too_much) {
  const auto program = [](auto work) {
    vms::task_group group;
    for (int unit = 0; unit < units / 2; ++unit) group.spawn({.home_node = 2}, [=] { work(2); });
  };
  EXPECT_LT(share_at_home(program), 0.5);
  EXPECT_EQ(share_at_home(program, "numa:patience=1e7"), 1);
}

TEST_F(homes, hold_on_an_idle_machine_unless_patience_is_zero) {
  const auto program = [](auto work) {
    for (int unit = 0; unit < 50; ++unit) {
      const int home = (vms::this_vp::node() + 1) % nodes;
      vms::task_group group;
      group.spawn({.home_node = home}, [=] { work(home); });
    }
  };
  EXPECT_EQ(share_at_home(program), 1);
  EXPECT_LT(share_at_home(program, "numa:patience=0"), 1);
}

TEST(parameters, that_are_wrong_get_a_list_of_the_right_ones) {
  for (const char* name :
       {"numa:patients=1", "numa:patience=-1", "numa:patience=x", "numa:patience"}) {
    EXPECT_TRUE(throws<vms::error>([=] { vms::run({.scheduler = name}, [] {}); }, "patience"))
        << name;
  }
  EXPECT_TRUE(
      throws<vms::error>([] { vms::run({.scheduler = "fifo:a=1"}, [] {}); }, "no parameter"));
}

}  // namespace
