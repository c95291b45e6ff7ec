// The only process of the emulated NUMA machine.
#include <sched.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/reboot.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <termios.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <cstring>
#include <fstream>
#include <set>

#include <vms/clock.hpp>
#include <vms/numa.hpp>
#include <vms/runtime.hpp>
#include <vms/spawn.hpp>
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

/// Counts the pages that are worked on from their own node.
class meetings {
 public:
  static constexpr int pages = 512;

  void work_on(char* page) {
    ++*page;
    // Long beside the time for which the host keeps one of the emulated cores waiting.
    for (const auto end = vms::clock::now() + std::chrono::milliseconds(1);
         vms::clock::now() < end;) {
    }
    met_ += node_at(page) == vms::this_vp::node() ? 1 : 0;
  }
  [[nodiscard]] double share() { return static_cast<double>(met_.exchange(0)) / pages; }

 private:
  std::atomic<int> met_{0};
};

void check_homes() {
  vms::numa_resource memory = vms::numa_resource::blocked();
  std::pmr::vector<char> bytes(meetings::pages * 4096, 1, &memory);
  meetings count;
  vms::task_group group;
  for (std::size_t at = 0; at < bytes.size(); at += 4096) {
    group.spawn({.home_node = memory.node_of(at, bytes.size())},
                [&, at] { count.work_on(&bytes[at]); });
  }
  group.sync();
  expect(count.share() == 1, "tasks run on the node of their pages");
}

// Four emulated cores share the host's, so they run at uneven speeds and a loop moves some work.
void check_loop() {
  auto* const bytes = static_cast<char*>(mmap(
      nullptr, meetings::pages * 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
  meetings count;
  double best = 0;
  for (int pass = 0; pass < 4; ++pass) {
    vms::parallel_for(0, meetings::pages, [&](int page) { count.work_on(bytes + page * 4096); });
    const double share = count.share();
    if (pass != 0) best = std::max(best, share);
  }
  std::printf("guest: %.0f%% of a loop met its pages\n", 100 * best);
  expect(best > 0.75, "a repeated loop returns to the pages that it first touched");
}

/// A traced run reports where its pages lie.
void check_report() {
  setenv("VMS_REPORT", "/report", 1);
  vms::numa_resource memory = vms::numa_resource::on_node(1);
  constexpr long bytes = 32 << 20;
  std::memset(memory.allocate(bytes), 1, bytes);
  vms::run({.trace = "/trace"}, [] {});
  std::string line;
  std::getline(std::ifstream("/report"), line);
  long near = 0;
  long far = 0;
  std::sscanf(line.c_str() + std::min(line.find("node_bytes"), line.size()),
              "node_bytes\":[%ld,%ld", &near, &far);
  expect(far >= bytes && near < far / 2, "the report says where pages lie");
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
  vms::run([] { check_masters(), check_memory(), check_loop(); });
  vms::run({.scheduler = "numa:patience=1e7"}, &check_homes);
  check_report();
  std::puts(all_held ? "guest: all held" : "guest: failed");
  std::fflush(stdout);
  tcdrain(STDOUT_FILENO);
  reboot(RB_POWER_OFF);
}
