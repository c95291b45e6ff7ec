// Spawn and sync: count the children, and wake the parent when none is left.
#include <vms/plugin/construct.hpp>
#include <vms/plugin/interfaces/spawn.hpp>

namespace {

using vms::plugin::master;
using api = vms::plugin::spawn_interface;

class fork_join {
 public:
  static constexpr bool fast_path = true;

  // A producer waits at the end of each window until the window's first child has started, which
  // bounds the backlog whether children are taken oldest or newest first. Waiting for a start
  // rather than an end lets any number of children wait for the producer.
  static void handle(master m, api::join& join, api::spawn& request) {
    api::child& child = *request.spawned;
    ++join.unfinished;
    list(join, child);
    child.paces = ++join.spawns % window == 0;
    if (child.paces) ++join.pacers;
    if (join.spawns % window == window - 1 && join.pacers != 0)
      master::block(request, join.producers);
    m.offer(child);
  }

  static void handle(master m, api::join& join, api::begin& /*request*/) {
    if (--join.pacers == 0) m.wake_all(join.producers);
  }

  static void handle(master /*m*/, api::join& join, api::reclaim& request) {
    while (join.newest != nullptr && request.reclaimed == nullptr) {
      api::child& child = *join.newest;
      unlist(join, child);
      if (master::retract(child)) request.reclaimed = &child;
    }
  }

  static void handle(master m, api::join& join, api::finish& request) {
    if (request.finished != nullptr && request.finished->listed) unlist(join, *request.finished);
    if (--join.unfinished == 0) m.wake_all(join.waiters);
  }

  static void handle(master /*m*/, api::join& join, api::wait& request) {
    join.unfinished += request.unrequested;
    if (join.unfinished != 0) master::block(request, join.waiters);
  }

 private:
  static constexpr unsigned window = 1024;

  static void list(api::join& join, api::child& child) {
    child.older = join.newest;
    child.newer = nullptr;
    child.listed = true;
    if (child.older != nullptr) child.older->newer = &child;
    join.newest = &child;
  }

  static void unlist(api::join& join, api::child& child) {
    child.listed = false;
    if (child.older != nullptr) child.older->newer = child.newer;
    (child.newer != nullptr ? child.newer->older : join.newest) = child.older;
  }
};

}  // namespace

const vms_plugin_descriptor* vms_plugin_entry() {
  return vms::plugin::describe_construct<api, fork_join>(
      "fork-join", "task groups and parallel calls; a parent runs the children that nobody took");
}
