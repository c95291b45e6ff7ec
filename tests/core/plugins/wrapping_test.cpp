#include <mutex>

#include <vms/graph.hpp>
#include <vms/mutex.hpp>
#include <vms/plugin/catalog.hpp>

#include "tested.hpp"

namespace vms::test {
namespace {

/// Three VPs wait for the mutex at one line, and nobody at any other.
int contend() {
  mutex lock;
  std::vector<vp> waiters;
  lock.lock();
  std::atomic<int> arrived = 0;
  const int line = __LINE__ + 3;
  const auto wait = [&] {
    const this_vp::keep_thread until_it_waits;
    ++arrived, lock.lock(), lock.unlock();
  };
  while (waiters.size() < 3) waiters.emplace_back(wait);
  while (arrived < 3) this_vp::yield();
  this_vp::sleep_for(20ms);
  lock.unlock();
  waiters.clear();
  return line;
}

void lock_both_ways(mutex& one, mutex& other) {
  for (const auto& [first, second] : {std::pair(&one, &other), std::pair(&other, &one)}) {
    const std::lock_guard outer(*first);
    const std::lock_guard inner(*second);
  }
}

void invert_two_mutexes() {
  mutex one;
  mutex other;
  lock_both_ways(one, other);
}

}  // namespace

TEST(wrapper, profiles_any_mutex) {
  const scoped_variable virtual_time("VMS_SIMULATE", "core:1 pu:1");
  for (const char* choice :
       {"mutex=profile", "mutex=profile:wraps=fifo", "mutex=ordered:wraps=profile:wraps=checked"}) {
    testing::internal::CaptureStderr();
    const int line = run(finding_test_plugins(1, {choice}), &contend);
    const std::string report = testing::internal::GetCapturedStderr();
    EXPECT_TRUE(contains(report, "ms in 3 waits at " __FILE__ ":" + std::to_string(line) + '\n'));
    EXPECT_GT(std::stod(report.substr(report.find("profile:\n") + 9)), 3 * 15.0) << report;
  }
}

TEST(DISABLED_scenario, profiled_default_runtime) {
  const scoped_variable plugins("VMS_PLUGINS", "mutex=profile");
  const scoped_variable cores("VMS_CORES", "1");
  vp(&contend).join();
}

TEST(wrapper, reports_at_exit_too) {
  EXPECT_TRUE(contains(apart("profiled_default_runtime").err, "ms in 3 waits at "));
}

TEST(wrapper, passes_on_the_errors_and_needs_of_what_it_wraps) {
  testing::internal::CaptureStderr();
  run(finding_test_plugins(2, {"mutex=profile"}), &invert_two_mutexes);
  EXPECT_TRUE(throws<usage_error>(
      [] { run(finding_test_plugins(2, {"mutex=profile:wraps=checked"}), &invert_two_mutexes); },
      "order"));
  EXPECT_TRUE(contains(testing::internal::GetCapturedStderr(), "nobody waited"));
}

TEST(wrapper, in_the_manual_checks_the_order_of_locks) {
  run(finding_test_plugins(2, {"mutex=ordered"}), &contend);
  EXPECT_TRUE(throws<usage_error>(
      [] { run(finding_test_plugins(2, {"mutex=ordered"}), &invert_two_mutexes); },
      "against the order"));
}

TEST(wrapper, of_a_graph_sees_each_node_start) {
  for (const char* topology : {"", "core:2 pu:1"}) {
    const scoped_variable simulated("VMS_SIMULATE", topology);
    testing::internal::CaptureStderr();
    run(finding_test_plugins(2, {"graph=announcer"}), [] {
      const auto say = [] { std::fputs("ran", stderr); };
      graph chain;
      const auto second = chain.add({.name = "second"}, say);
      const auto refused = chain.add({.name = "refused"}, say);
      chain.precede(chain.add({.name = "first"}, say), second);
      chain.precede(second, refused);
      chain.precede(refused, chain.add({.name = "skipped"}, say));
      EXPECT_TRUE(throws<usage_error>([&] { chain.run(); }, "may not start"));

      graph loop;
      const auto again = loop.add_condition(node_attributes{.name = "again"},
                                            [turn = 0]() mutable { return turn++; });
      loop.precede(loop.add([] {}), again);
      loop.precede(again, again);
      loop.run();
    });
    const std::string said = testing::internal::GetCapturedStderr();
    // A simulation may add its doubts.
    EXPECT_EQ(said.substr(0, said.find("vms: ")), "<first>ran<second>ran<node 1><again><again>");
  }
}

TEST(wrapper, is_chosen_by_name_or_path_and_says_what_is_wrong) {
  const auto refused = [](const std::string& choice, const std::string& cause) {
    return throws<plugin_error>([&] { run(finding_test_plugins(1, {choice}), [] {}); }, cause);
  };
  EXPECT_TRUE(refused("mutex=fifo:wraps=barging", "is no wrapper"));
  EXPECT_TRUE(refused("mutex=profile:wraps=nonesuch", "Available: barging"));
  EXPECT_TRUE(refused("mutex=profile:wraps=" TEST_PLUGINS "/gadget.unruly.so", "not a mutex"));
  std::string deep = "mutex=profile";
  for (int more = 0; more < 8; ++more) deep += ":wraps=profile";
  EXPECT_TRUE(refused(deep, "which is the limit"));

  const plugin::catalog_entry found = plugin::find_plugin("mutex=profile:wraps=fifo");
  EXPECT_EQ(found.name, "profile:wraps=fifo");
  EXPECT_EQ(plugin::find_plugin(found.path).name, found.name);
}

}  // namespace vms::test
