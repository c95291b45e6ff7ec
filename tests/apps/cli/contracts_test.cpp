#include <array>
#include <map>

#include "command.hpp"

namespace vms::test {
namespace {

TEST(conformance, passes_every_bundled_plugin) {
  for (const json& each : json::parse(command({"plugins", "--json"}).out)) {
    if (sanitized() && each["interface"] == "mpi") continue;  // Its library is not instrumented.
    EXPECT_TRUE(says({"plugins", "--test", each["path"]}, 0, "keeps every rule"));
  }
}

TEST(conformance, names_the_rule_that_a_planted_bug_breaks) {
  EXPECT_TRUE(says({"plugins", "--test", FORGETFUL_MUTEX}, 1, "BROKEN mutual exclusion"));
  EXPECT_TRUE(says({"plugins", "--test", STARVING_SCHEDULER}, 1, "BROKEN no ready unit starves"));
}

/// Tests a bundled plugin, broken as saboteur.cpp is told to.
testing::AssertionResult sabotaged(const std::string& plugin, const std::string& how, int status,
                                   const std::string& part, std::vector<std::string> flags = {}) {
  static const std::filesystem::path any_plugin =
      json::parse(command({"plugins", "--json"}).out)[0]["path"].get<std::string>();
  const scoped_variable order("SABOTAGE",
                              how + ' ' + (any_plugin.parent_path() / (plugin + ".so")).string());
  flags.insert(flags.begin(), {"plugins", "--test", SABOTEUR});
  return says(flags, status, part) << " with " << plugin << ", " << how;
}

// The ways are those that end at once, and not at the time limit.
TEST(conformance, notices_each_construct_broken_in_several_ways) {
  if (sanitized()) GTEST_SKIP() << "these plugins misuse memory on purpose";
  const std::map<std::string, std::array<const char*, 2>> further_ways{
      {"flow.bmdfm", {"wakes-nobody -1", "twice -1"}},
      {"future.promise", {"wakes-nobody -1", "never-blocks -1"}},
      {"graph.m2df", {"wakes-nobody -1", "never-blocks -1"}},
      {"io.epoll", {"nothing 5", "nothing 8"}},
      {"iterate.affinity", {"wakes-nobody -1", "nothing 4"}},
      {"message.rendezvous", {"wakes-nobody -1", "nothing 4"}},
      {"mpi.world", {"exits 1", "nothing 5"}},
      {"mutex.barging", {"wakes-nobody -1", "nothing 4"}},
      {"spawn.fork-join", {"wakes-nobody -1", "nothing 0"}},
      {"sync.fifo", {"wakes-nobody -1", "never-blocks -1"}},
      {"transaction.named", {"wakes-nobody -1", "never-blocks -1"}}};
  for (const auto& [plugin, ways] : further_ways) {
    for (const char* how : {"nothing -1", ways[0], ways[1]})
      EXPECT_TRUE(sabotaged(plugin, how, 1, "BROKEN"));
  }
  EXPECT_TRUE(sabotaged("transaction.named", "exits 1", 1, "the plugin ended the process"));
  EXPECT_TRUE(sabotaged("transaction.named", "spares -1", 0, "keeps every rule"));
}

TEST(conformance, notices_a_scheduler_that_loses_submitted_tasks) {
  EXPECT_TRUE(sabotaged("scheduler.steal", "loses 3", 1, "BROKEN a task that a construct submits"));
}

TEST(conformance, tries_the_machine_that_is_named) {
  const char* const how = "misplaces-far-homes 20";
  EXPECT_TRUE(sabotaged("scheduler.numa", how, 0, "keeps every rule"));
  EXPECT_TRUE(sabotaged("scheduler.numa", how, 1, "tried on the simulated machine pack:21",
                        {"--topology", "pack:21 numa:1 core:1 pu:1"}));
  EXPECT_TRUE(
      says({"plugins", "--test", "mutex=fifo", "--topology", "/no/such.xml"}, 2, "cannot be read"));
}

}  // namespace
}  // namespace vms::test
