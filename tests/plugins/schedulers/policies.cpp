// Each policy's decisions, asked of the plugin directly, for a machine that is made up.
#include <dlfcn.h>

#include <map>
#include <set>

#include <vms/plugin/catalog.hpp>
#include <vms/plugin/scheduler.hpp>
#include <vms/plugin/task.hpp>

#include "support/support.hpp"

namespace {

using vms::plugin::none;
using vms::plugin::unit;

/// A scheduler on six cores, two to a node. Nodes lie in a line, and the fourth has no core.
class policy {
 public:
  static constexpr int cores = 6;
  static constexpr int nodes = 4;

  explicit policy(const std::string& name) {
    for (int from = 0; from < cores; ++from) {
      for (int to = 0; to < cores; ++to) {
        core_distance_.push_back(from == to ? 0 : 1 + std::abs(from / 2 - to / 2));
        if (from < nodes && to < nodes) node_distance_.push_back(10 + 10 * std::abs(from - to));
      }
    }
    machine_ = {sizeof machine_,       cores,   nodes, node_of_.data(), core_distance_.data(),
                node_distance_.data(), nullptr, 0};
    for (const auto& each : vms::plugin::list_plugins().plugins) {
      if (each.kind != "scheduler" || each.name != name) continue;
      void* const entry = dlsym(dlopen(each.path.c_str(), RTLD_NOW), "vms_plugin_entry");
      descriptor_ = reinterpret_cast<decltype(&vms_plugin_entry)>(entry)();
    }
    if (descriptor_ == nullptr) throw std::runtime_error("no scheduler " + name);
    // So patient that no test outlasts it.
    static constexpr vms_parameter patience{"patience", "", 1e7, 0, 1e7};
    machine_.parameters = &patience;
    machine_.parameter_count = 1;
    table_ = static_cast<const vms_scheduler_table*>(descriptor_->table);
    self_ = descriptor_->create(&machine_);
  }
  policy(const policy&) = delete;
  policy& operator=(const policy&) = delete;
  ~policy() { descriptor_->destroy(self_); }

  /// Places and pushes a unit, and returns its queue.
  int add(unit& ready, int core) {
    ready.queue = table_->place(self_, &ready, core);
    EXPECT_TRUE(table_->push(self_, ready.queue, &ready));
    return ready.queue;
  }
  int place(unit ready, int core) { return table_->place(self_, &ready, core); }
  unit* pop(int queue, int core) { return table_->pop(self_, queue, core); }
  bool retract(unit& child, int core) {
    return table_->retract(self_, child.queue, &child, core) != 0;
  }
  int skip(int core) { return table_->skip(self_, core); }

  std::vector<int> search_order(int core) {
    std::vector<int> order;
    for (int at = 0; table_->look(self_, core, at) != none; ++at)
      order.push_back(table_->look(self_, core, at));
    return order;
  }

 private:
  std::vector<int> node_of_{0, 0, 1, 1, 2, 2};
  std::vector<int> core_distance_;
  std::vector<int> node_distance_;
  vms_machine machine_{};
  const vms_plugin_descriptor* descriptor_ = nullptr;
  const vms_scheduler_table* table_ = nullptr;
  void* self_ = nullptr;
};

unit ready_unit(std::uint16_t reason = VMS_SUBMITTED) {
  return {nullptr, nullptr, nullptr, 0, vms::plugin::no_hints, none, none, reason, 0};
}

unit at_home(std::int16_t node) {
  unit made = ready_unit();
  made.hints.home_node = node;
  return made;
}

std::vector<unit> branches_of(const std::vector<float>& shares, std::uint64_t tag = 0) {
  std::vector<unit> branches;
  float before = 0;
  for (const float share : shares) {
    unit& branch = branches.emplace_back(ready_unit(VMS_OFFERED));
    branch.tag = tag;
    branch.hints.branch = static_cast<std::uint16_t>(branches.size() - 1);
    branch.hints.branches = static_cast<std::uint16_t>(shares.size());
    branch.hints.share_before = std::exchange(before, before + share);
    branch.hints.share = share;
  }
  return branches;
}

std::vector<int> leaders(const std::string& name, const std::vector<float>& shares) {
  policy teams(name);
  std::vector<int> cores;
  for (const unit& branch : branches_of(shares)) cores.push_back(teams.place(branch, 0));
  return cores;
}

TEST(RandomSteal, KeepsWorkLocalAndPicksEveryVictimAlike) {
  policy random("random-steal");
  EXPECT_EQ(random.place(at_home(0), 4), 4);
  EXPECT_EQ(random.search_order(4), (std::vector{4, 5, 0, 1, 2, 3}));
  std::map<int, int> picks;
  for (int each = 0; each < 5000; ++each) ++picks[random.skip(4)];
  EXPECT_EQ(picks.size(), 5U);
  for (const auto& [victim, count] : picks) EXPECT_NEAR(count, 1000, 150) << victim;
}

TEST(Numa, SendsWorkHome) {
  policy numa("numa");
  EXPECT_EQ(numa.place(ready_unit(), 3), 3);
  EXPECT_EQ(numa.place(at_home(1), 3), 3);
  EXPECT_EQ((std::set{numa.place(at_home(1), 0), numa.place(at_home(1), 0)}), (std::set{2, 3}));
  EXPECT_EQ(numa.place(at_home(3), none) / 2, 2);
  EXPECT_EQ(numa.place(at_home(99), 1), 1);
  unit torn = at_home(2);
  torn.hints.preferred_core = 0;
  torn.last_core = 5;
  EXPECT_EQ(numa.place(torn, 1), 5);
}

TEST(Numa, CrossesNodesLastAndLeavesWorkThatIsAtHome) {
  policy numa("numa");
  EXPECT_EQ(numa.search_order(5), (std::vector{5, 4, 2, 3, 0, 1}));
  std::array units{at_home(0), ready_unit()};
  for (unit& each : units) numa.add(each, 0);
  EXPECT_EQ(numa.pop(0, 5), &units[1]);
  EXPECT_EQ(numa.pop(0, 5), nullptr);
  EXPECT_EQ(numa.pop(0, 1), &units[0]);
}

TEST(Priority, MostUrgentFirstThenOldest) {
  policy priority("priority");
  std::vector<unit> units;
  for (const int level : {0, 7, -3, 7, 9}) units.emplace_back(ready_unit()).hints.priority = level;
  for (unit& each : units) priority.add(each, 2);
  EXPECT_TRUE(priority.retract(units[4], 1));
  for (const int expected : {1, 3, 0, 2}) EXPECT_EQ(priority.pop(0, 0), &units[expected]);
}

TEST(Priority, NoLevelStarves) {
  for (const std::uint16_t reason : {VMS_YIELDED, VMS_WOKEN}) {
    policy priority("priority");
    std::vector units(4, ready_unit(reason));
    for (int level = 0; level < 4; ++level) {
      units[level].hints.priority = level;
      priority.add(units[level], 0);
    }
    std::array<int, 4> turns{};
    for (int each = 0; each < 50'000; ++each) {
      unit& next = *priority.pop(0, 0);
      ++turns[next.hints.priority];
      priority.add(next, 0);
    }
    EXPECT_EQ(std::ranges::count(turns, 0), 0);
    EXPECT_GT(turns[3], 49'000);
  }
}

TEST(Teams, DivideEquallyOrByWeight) {
  EXPECT_EQ(leaders("team-even", {0.9F, 0.1F}), (std::vector{0, 3}));
  EXPECT_EQ(leaders("team-even", {0.8F, 0.1F, 0.1F}), (std::vector{0, 2, 4}));
  EXPECT_EQ(leaders("team-even", std::vector(12, 1.0F / 12)),
            (std::vector{0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5}));
  for (const char* name : {"team-weighted", "team-cooperating"}) {
    EXPECT_EQ(leaders(name, {2.0F / 3, 1.0F / 3}), (std::vector{0, 4}));
    EXPECT_EQ(leaders(name, {0.5F, 1.0F / 6, 1.0F / 3}), (std::vector{0, 3, 4}));
    EXPECT_EQ(leaders(name, {0.001F, 0.999F}), (std::vector{0, 1}));
    EXPECT_EQ(leaders(name, {0.998F, 0.001F, 0.001F}), (std::vector{0, 4, 5}));
  }
}

TEST(Teams, ABranchDividesOnlyItsOwnTeam) {
  policy teams("team-weighted");
  std::vector<unit> outer = branches_of({2.0F / 3, 1.0F / 3});
  ASSERT_EQ(teams.add(outer[1], 0), 4);
  std::vector<unit> inner = branches_of({0.5F, 0.5F}, outer[1].tag);
  EXPECT_EQ(teams.add(inner[0], 4), 4);
  EXPECT_EQ(teams.add(inner[1], 4), 5);
  for (const unit& leaf : branches_of({0.5F, 0.5F}, inner[1].tag))
    EXPECT_EQ(teams.place(leaf, 5), 5);
  unit other = ready_unit(VMS_STARTED);
  other.tag = outer[1].tag;
  EXPECT_EQ((std::set{teams.place(other, 4), teams.place(other, 4)}), (std::set{4, 5}));

  EXPECT_FALSE(teams.retract(inner[1], 4));
  EXPECT_TRUE(teams.retract(inner[0], 4));
  EXPECT_EQ(teams.search_order(4), std::vector{4});
}

TEST(Teams, CooperatingSiblingsTakeTheOldestBranch) {
  policy teams("team-cooperating");
  EXPECT_EQ(teams.search_order(2), (std::vector{2, 3, 1, 0, 4, 5}));
  std::vector<unit> outer = branches_of({5.0F / 6, 1.0F / 6});
  ASSERT_EQ(teams.add(outer[1], 0), 5);
  EXPECT_TRUE(teams.retract(outer[1], 0));
  std::vector<unit> pooled = branches_of({0.25F, 0.25F, 0.5F}, outer[1].tag);
  for (unit& each : pooled) teams.add(each, 5);
  EXPECT_EQ(teams.pop(5, 4), &pooled[0]);
  EXPECT_EQ(teams.pop(5, 5), &pooled[2]);
}

}  // namespace
