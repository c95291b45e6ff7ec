// The only process of the emulated NUMA machine.
#include <sched.h>
#include <sys/mount.h>
#include <sys/reboot.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <termios.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <cstring>
#include <set>

#include <vms/numa.hpp>
#include <vms/runtime.hpp>
#include <vms/topology.hpp>
#include <vms/vp.hpp>

namespace {

bool all_held = true;

void expect(bool holds, const char* what) {
  std::printf("guest: %s: %s\n", holds ? "ok" : "FAILED", what);
  all_held = all_held && holds;
}

int node_at(const void* address) {
  int node = -1;
  syscall(SYS_move_pages, 0, 1, &address, nullptr, &node, 0);
  return node;
}

void check_masters() {
  const vms::topology machine = vms::read_topology();
  expect(machine.masters.size() == 4 && machine.nodes.size() == 2,
         "a master for each physical core");
  std::set<int> cores;
  for (int core = 0; core < vms::core_count(); ++core) {
    vms::vp({.core = core}, [&] {
      cpu_set_t mask;
      sched_getaffinity(0, sizeof mask, &mask);
      const vms::detail::core_view* const master = vms::detail::current_core();
      expect(node_at(master) == vms::this_vp::node(), "a master is local");
      expect(node_at(master->tail.load()) == vms::this_vp::node(), "its deque is local");
      expect(CPU_COUNT(&mask) == 1 && sched_getcpu() == machine.masters[core].cpu,
             "a master is pinned");
      cores.insert(sched_getcpu() / 2);
      expect(vms::this_vp::node() == sched_getcpu() / 4 && node_at(&mask) == vms::this_vp::node(),
             "its stack is local");
    }).join();
  }
  expect(cores.size() == 4, "no two masters share a core");
}

/// The node of each of 16 pages, as digits.
std::string placement(vms::numa_resource memory) {
  const std::pmr::vector<char> bytes(16 * 4096, 1, &memory);
  std::string nodes;
  for (std::size_t at = 0; at < bytes.size(); at += 4096)
    nodes += std::to_string(node_at(&bytes[at]));
  return nodes;
}

void check_memory() {
  expect(placement(vms::numa_resource::on_node(0)) == "0000000000000000", "memory on node 0");
  expect(placement(vms::numa_resource::on_node(1)) == "1111111111111111", "memory on node 1");
  expect(placement(vms::numa_resource::blocked()) == "0000000011111111", "memory in blocks");
  expect(placement(vms::numa_resource::interleaved()).find("010101010101010") < 2,
         "interleaved memory");
}

int overflow(int depth) {
  volatile char frame[500]{};
  return depth < 0 ? 0 : overflow(depth + 1) + frame[0];
}

void check_guards() {
  std::fflush(stdout);
  if (fork() == 0) _exit(vms::run([] { return overflow(0); }));
  int status = 0;
  wait(&status);
  expect(WIFSIGNALED(status) && WTERMSIG(status) == SIGSEGV, "a stack's guard faults");
}

}  // namespace

int main() {
  if (getpid() != 1) return 2;
  mount("proc", "/proc", "proc", 0, nullptr);
  mount("sysfs", "/sys", "sysfs", 0, nullptr);
  std::puts("");
  check_guards();
  vms::run([] { check_masters(), check_memory(); });
  std::puts(all_held ? "guest: all held" : "guest: failed");
  std::fflush(stdout);
  tcdrain(STDOUT_FILENO);
  reboot(RB_POWER_OFF);
}
