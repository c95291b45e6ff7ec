// Programs that every scheduler must finish, and what the policies look like from a program.
#include <atomic>

#include <vms/spawn.hpp>

#include "support/support.hpp"

namespace {

using namespace vms::test;

VMS_SUITE(EveryScheduler);

vms::options under(const char* scheduler, int cores) {
  vms::options chosen = on_cores(cores);
  chosen.scheduler = scheduler;
  return chosen;
}

template <class Leaf>
void weighted_tree(int leaves, const Leaf& leaf) {
  if (leaves == 1) return leaf();
  const int few = (leaves + 2) / 3;
  vms::parallel_invoke(vms::weighted(few, [&] { weighted_tree(few, leaf); }),
                       vms::weighted(leaves - few, [&] { weighted_tree(leaves - few, leaf); }));
}

TEST(FrugalSchedulers, RunARecursionWhoseLeavesYieldOnFewStacks) {
  constexpr int leaves = 4000;
  for (const char* scheduler :
       {"priority", "team-even", "team-weighted", "team-cooperating", "steal-half"}) {
    int done = 0;
    int waiting = 0;
    int most_waiting = 0;
    vms::run(under(scheduler, 1), [&] {
      weighted_tree(leaves, [&] {
        most_waiting = std::max(most_waiting, ++waiting);
        vms::this_vp::yield();
        --waiting;
        ++done;
      });
    });
    EXPECT_EQ(done, leaves);
    EXPECT_LT(most_waiting, leaves / 40) << scheduler;
  }
}

TEST_P(EveryScheduler, FinishesBranchesThatWaitForEachOther) {
  constexpr int leaves = 24;
  std::atomic<int> arrived = 0;
  std::stop_source all_here;
  run([&] {
    weighted_tree(leaves, [&] {
      if (++arrived == leaves) all_here.request_stop();
      EXPECT_FALSE(vms::this_vp::sleep_for(1h, all_here.get_token()));
    });
  });
  EXPECT_EQ(arrived, leaves);
}

TEST_P(EveryScheduler, UrgentYieldersLetTheRestRun) {
  std::atomic<int> done = 0;
  run([&] {
    std::vector<vms::vp> yielders;
    for (int each = 1; each <= 2 * GetParam().cores; ++each) {
      yielders.emplace_back(vms::vp_attributes{.priority = each}, [&] {
        while (done < 8) vms::this_vp::yield();
      });
    }
    weighted_tree(8, [&] {
      vms::this_vp::yield();
      ++done;
    });
  });
  EXPECT_EQ(done, 8);
}

TEST(PriorityProgram, StartsVpsInOrderOfUrgency) {
  std::vector<int> order;
  vms::run(under("priority", 1), [&] {
    std::vector<vms::vp> vps;
    for (const int level : {2, -1, 5, 3}) {
      vps.emplace_back(vms::vp_attributes{.priority = level},
                       [&, level] { order.push_back(level); });
    }
  });
  EXPECT_EQ(order, (std::vector{5, 3, 2, -1}));
}

TEST(TeamProgram, NestedCallsReachTheLeadersOfTheirTeams) {
  const auto cores_under = [](const char* scheduler) {
    std::array<int, 5> cores{};
    const auto note = [&](int at) { return [&, at] { cores[at] = vms::this_vp::core(); }; };
    vms::run(under(scheduler, 8), [&] {
      vms::parallel_invoke(vms::weighted(3, [&] { vms::parallel_invoke(note(0), note(1)); }),
                           vms::weighted(1, [&] { vms::parallel_invoke(note(2), note(3)); }));
      vms::parallel_invoke([] {}, note(4));
    });
    return cores;
  };
  EXPECT_EQ(cores_under("team-even"), (std::array{0, 2, 4, 6, 4}));
  EXPECT_EQ(cores_under("team-weighted"), (std::array{0, 3, 6, 7, 4}));
}

}  // namespace
