// Whole programs, built with -O3 and link-time optimisation. Each prints what its test checks.
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <cstdio>
#include <filesystem>
#include <fstream>
#include <map>
#include <string>
#include <thread>
#include <vector>

#include <vms/channel.hpp>
#include <vms/latch.hpp>
#include <vms/plugin/fast_word.hpp>
#include <vms/spawn.hpp>
#include <vms/vp.hpp>

namespace {

using namespace std::chrono_literals;

long status_field(const std::string& path, const std::string& field) {
  std::ifstream status(path);
  for (std::string line; std::getline(status, line);) {
    if (line.starts_with(field)) return std::stol(line.substr(field.size() + 1));
  }
  return -1;
}

long memory_kib() {
  return status_field("/proc/self/status", "VmRSS") + status_field("/proc/self/status", "VmPTE");
}

/// Has the kernel refuse a system call, as a container's policy or an older kernel would.
void deny(unsigned call) {
  sock_filter program[]{BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0),
                        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, call, 0, 1),
                        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EINVAL),
                        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)};
  const sock_fprog filter{4, program};
  if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0 ||
      prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter) != 0)
    _exit(99);
}

int sum() {
  return vms::parallel_reduce(0, 10'000, 0, std::identity(), std::plus<>(), vms::grain{1});
}

const int early_sum = getenv("IN_STATIC_CONSTRUCTOR") != nullptr ? sum() : 0;
const struct late_user {
  ~late_user() {
    if (early_sum != 0) std::printf("%d %d\n", early_sum, sum());
  }
} late;

[[gnu::noinline]] int recurse(int depth) {
  volatile char frame[500]{};
  return depth < 0 ? 0 : recurse(depth + 1) + frame[0];
}

[[gnu::noinline]] int recurse_widely(int depth) {
  volatile char frame[48 << 10];
  asm volatile("" : : "r"(frame) : "memory");  // Or Clang keeps only the byte that is used.
  frame[0] = 0;
  return depth == 0 ? 0 : recurse_widely(depth - 1) + frame[0];
}

void many_blocked(std::size_t count, bool can_give_back) {
  vms::run([=] {
    const long before = memory_kib();
    vms::latch started(static_cast<std::ptrdiff_t>(count));
    vms::latch gate(1);
    std::vector<vms::vp> all;
    try {
      while (all.size() < count) all.emplace_back([&] { started.count_down(), gate.wait(); });
      started.wait();
      std::printf("%ld bytes each\n", (memory_kib() - before) * 1024 / static_cast<long>(count));
    } catch (const vms::resource_error& error) {
      std::puts(error.what());
    }
    const long tables = status_field("/proc/self/status", "VmPTE");
    gate.count_down();
    all.clear();
    if (!can_give_back) return;
    // Stacks are given back by age.
    for (int second = 0; second < 100 && memory_kib() - before - tables > 30'000; ++second) {
      vms::this_vp::sleep_for(1s);
    }
    std::printf("%ld KiB left\n", memory_kib() - before - tables);
  });
}

void idle() {
  vms::options chosen;
  std::atomic<long> switches{0};
  chosen.on_master_stop = [&](int) {
    switches += status_field("/proc/thread-self/status", "voluntary_ctxt_switches");
  };
  vms::run(chosen, [] {
    vms::this_vp::sleep_for(300ms);
    std::this_thread::sleep_for(300ms);
    char state = 0;
    for (const auto& thread : std::filesystem::directory_iterator("/proc/self/task")) {
      std::string word;
      std::ifstream(thread.path() / "stat") >> word >> word >> state;
      if (state == 'R' && word.starts_with("(vms-master")) std::printf("running ");
    }
  });
  std::printf("%s\n", switches < 20L * static_cast<long>(std::thread::hardware_concurrency())
                          ? "asleep"
                          : "polling");
}

void migrate() {
  static std::array<pid_t, 4> threads;
  vms::options chosen;
  chosen.cores = 4;
  chosen.scheduler = "round-robin";
  chosen.on_master_start = [](int core) { threads[core] = gettid(); };
  vms::run(chosen, [] {
    const vms::vp_id own = vms::this_vp::id();
    int moves = 0;
    for (int round = 0; round < 100; ++round) {
      const int before = vms::this_vp::core();
      vms::parallel_invoke([] { vms::this_vp::sleep_for(50us); }, [] {});
      vms::this_vp::sleep_for(50us);
      moves += before != vms::this_vp::core() ? 1 : 0;
      if (vms::plugin::fast_path_vp() != own || threads[vms::this_vp::core()] != gettid()) _exit(1);
    }
    std::puts(moves > 0 ? "moved" : "stayed");
  });
}

void fork_from_a_vp() {
  vms::run([] {
    for (const bool execs : {true, false}) {
      if (fork() == 0) {
        if (execs) execlp("true", "true", nullptr);
        try {
          sum();
        } catch (const vms::usage_error& error) {
          std::puts(error.what());
        }
        std::exit(0);
      }
      int status = 0;
      if (wait(&status) < 0 || status != 0) _exit(1);
    }
  });
  std::fflush(nullptr);
  if (fork() == 0) std::exit(std::printf("afterwards %d\n", vms::run(sum)) < 0 ? 1 : 0);
  wait(nullptr);
}

void stall() {
  vms::channel<int> link;
  vms::runtime alive;
  const std::jthread outsider([&] {
    std::this_thread::sleep_for(14s);
    link.send(1);
  });
  alive.run([&] { link.receive(); });
}

void deadlock_beside_hidden_thread() {
  alignas(16) static std::array<char, 65536> stack;
  const auto rest = [](void*) -> int {
    for (;;) syscall(SYS_ppoll, nullptr, 0, nullptr, nullptr, 0);
  };
  // An emulator may refuse this, and then has such a thread itself.
  clone(rest, stack.data() + stack.size(), CLONE_VM | CLONE_SIGHAND | CLONE_THREAD, nullptr);
  try {
    vms::run([] { vms::latch(1).wait(); });
  } catch (const vms::deadlock_error&) {
    std::puts("found");
  }
}

const std::map<std::string, void (*)()> scenarios{
    {"nothing", [] {}},
    {"overflow",
     [] {
       vms::run([] { vms::vp({.name = "deep", .stack_size = 65536}, [] { recurse(0); }).join(); });
     }},
    {"large-frames",
     [] {
       vms::run([] {
         vms::vp({.name = "wide", .stack_size = 65536}, [] { recurse_widely(1); }).join();
       });
     }},
    {"ignored",
     [] {
       struct sigaction ignore {};
       ignore.sa_handler = SIG_IGN;
       ignore.sa_flags = SA_SIGINFO;
       sigaction(SIGSEGV, &ignore, nullptr);
       vms::run([] { std::raise(SIGSEGV); });
     }},
    {"other-fault",
     [] {
       std::signal(SIGSEGV, [](int) { _exit(42); });
       vms::run([] { *static_cast<volatile char*>(getenv("NO_SUCH_VARIABLE")) = 1; });
     }},
    {"exit-from-vp",
     [] {
       static vms::runtime alive;
       alive.run([] {
         const vms::vp busy([] {
           for (;;) vms::this_vp::yield();
         });
         std::exit(7);
       });
     }},
    {"many", [] { many_blocked(200'000, true); }},
    {"no-guard-markers", [] { deny(SYS_madvise), many_blocked(1'000'000, false); }},
    {"no-binding",
     [] { deny(SYS_sched_setaffinity), std::printf("%d\n", vms::run(sum) - vms::run(sum)); }},
    {"no-membarrier",
     [] { deny(SYS_membarrier), std::printf("%d\n", vms::run([] { return sum() + sum(); })); }},
    {"idle", &idle},
    {"migrate", &migrate},
    {"fork", &fork_from_a_vp},
    {"hidden-thread", &deadlock_beside_hidden_thread},
    {"stall", &stall}};

}  // namespace

int main(int /*argc*/, char** argv) { scenarios.at(argv[1])(); }
