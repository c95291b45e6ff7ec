// The contract of task groups, parallel calls and loops.
#include <array>
#include <stdexcept>

#include <vms/vms.hpp>

#include "contracts/contract.hpp"

namespace vms::cli {
namespace {

void sync_waits_for_all() {
  std::atomic<int> ended{0};
  task_group children;
  for (int round = 1; round <= 2; ++round) {
    for (int index = 0; index < 2; ++index) {
      children.spawn([&] {
        children.spawn([&] { this_vp::yield(), ++ended; });
        ++ended;
      });
    }
    this_vp::yield();
    children.sync();
    require(ended == 4 * round, "sync returned early, or a child ran twice");
  }
}

int leaves_below(int depth) {
  if (depth == 0) return this_vp::yield(), 1;
  const auto half = [=] { return leaves_below(depth - 1); };
  const auto [left, right] = fork_join(half, half);
  return left + right;
}

void errors_wait_for_siblings() {
  bool ended = false;
  require_throw<std::range_error>(
      [&] {
        parallel_invoke([] { throw std::range_error(""); },
                        [&] { this_vp::yield(), ended = true; });
      },
      "the error was lost");
  require(ended, "the call returned before a sibling had ended");
}

void limited_sync_gives_up() {
  latch go(1);
  task_group children;
  children.spawn([&] { go.wait(); });
  const bool has_synced = children.sync(moment);
  go.count_down();
  children.sync();
  require(!has_synced, "sync returned early");
}

void long_producer_ends() {
  std::atomic<int> ended{0};
  task_group children;
  for (int index = 0; index < 5000; ++index) children.spawn([&] { ++ended; });
  children.sync();
  require(ended == 5000, "a child ran twice or never");
}

}  // namespace

contract spawn_contract() {
  return {{"sync waits for every child, and for theirs", &sync_waits_for_all},
          {"children may wait for each other",
           [] {
             channel<int> link;
             parallel_invoke([&] { link.receive(); }, [&] { link.send(1); });
           }},
          {"a fork returns the results of both its branches",
           [] { require(leaves_below(2) == 4, "a result was lost"); }},
          {"a child's error is thrown once all have ended", &errors_wait_for_siblings},
          {"a sync with a limit gives up on a child that is blocked", &limited_sync_gives_up},
          {"a producer may spawn thousands before it syncs", &long_producer_ends, rule::is_long}};
}

}  // namespace vms::cli
