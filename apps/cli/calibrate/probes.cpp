#include "calibrate/probes.hpp"

#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <memory_resource>
#include <thread>
#include <vector>

#include <vms/barrier.hpp>
#include <vms/channel.hpp>
#include <vms/clock.hpp>
#include <vms/numa.hpp>
#include <vms/task_group.hpp>
#include <vms/vp.hpp>

namespace vms::cli {
namespace {

using namespace std::chrono_literals;

constexpr auto time_for_a_probe = 2s;

double nanoseconds_since(clock::time_point start) {
  return static_cast<double>((clock::now() - start).count());
}

/// The median of what `probe` returns, in `count` tries or as many as there is time for.
template <class Probe>
double typical(std::size_t count, Probe probe) {
  std::vector<double> values;
  const auto deadline = clock::now() + time_for_a_probe;
  while (values.size() < count && (values.empty() || clock::now() < deadline))
    values.push_back(probe());
  std::ranges::sort(values);
  return values[values.size() / 2];
}

/// Runs `body(rank)` on each of the cores, and returns how long the first took once all were ready.
template <class Body>
double together(const std::vector<int>& cores, Body body) {
  barrier meeting(std::ssize(cores));
  double time = 0;
  std::vector<vp> members;
  members.reserve(cores.size());
  for (std::size_t rank = 0; rank < cores.size(); ++rank) {
    members.emplace_back(vp_attributes{.core = cores[rank]}, [&, rank] {
      meeting.arrive_and_wait();
      const auto start = clock::now();
      body(rank);
      meeting.arrive_and_wait();
      if (rank == 0) time = nanoseconds_since(start);
    });
  }
  for (vp& each : members) each.join();
  return time;
}

template <class Condition>
void spin_until(Condition condition) {
  for (unsigned spins = 1; !condition(); ++spins) {
    if (spins % 65536 == 0) std::this_thread::yield();  // The two masters may share a CPU.
  }
}

double time_of_request() {
  constexpr int count = 20'000;
  channel<int> link(1);
  const auto start = clock::now();
  for (int each = 0; each < count; ++each) {
    link.send(each);
    link.receive();
  }
  return nanoseconds_since(start) / (2 * count);
}

double time_of_dispatch() {
  constexpr int count = 20'000;
  return together({0, 0},
                  [](std::size_t /*rank*/) {
                    for (int each = 0; each < count; ++each) this_vp::yield();
                  }) /
         (2 * count);
}

/// For a cache line to go from one core to another.
double time_of_line(int other) {
  constexpr std::size_t count = 10'000;
  alignas(128) std::atomic<std::size_t> turn{0};
  const auto deadline = clock::now() + time_for_a_probe;
  const double time = together({0, other}, [&](std::size_t rank) {
    for (std::size_t own = rank; own < count && (own % 64 > 1 || clock::now() < deadline);
         own += 2) {
      spin_until([&] { return turn.load() >= own; });
      turn += 1;
    }
    turn += count;
  });
  return time / static_cast<double>(std::max<std::size_t>(turn - 2 * count, 1));
}

/// From a spawn until another core has started the child, after that core has been idle for `rest`.
double time_to_start(std::chrono::microseconds rest) {
  const auto compute_for = [](std::chrono::microseconds time) {
    spin_until([until = clock::now() + time] { return clock::now() >= until; });
  };
  compute_for(rest);
  std::atomic<double> delay{0};
  task_group group;
  const auto start = clock::now();
  group.spawn([&] {
    delay = nanoseconds_since(start) + 1;
    compute_for(5us);  // A thief backs off from work that is not worth taking.
  });
  spin_until([&] { return delay != 0; });
  compute_for(8us);
  group.sync();
  return delay;
}

double triad_rate(const std::vector<int>& cores, std::pmr::vector<double>& values) {
  const std::size_t third = values.size() / 3;
  const auto sweep = [&, data = values.data()](std::size_t rank) {
    const std::size_t end = third * (rank + 1) / cores.size();
    for (std::size_t at = third * rank / cores.size(); at < end; ++at) {
      data[at] = data[third + at] + 3 * data[2 * third + at];
    }
  };
  return static_cast<double>(3 * third * sizeof(double)) /
         typical(15, [&] { return together(cores, sweep); });
}

std::vector<int> cores_of(const topology& machine, int node) {
  std::vector<int> cores;
  for (int core = 0; core < std::ssize(machine.masters); ++core) {
    if (machine.masters[core].node == node) cores.push_back(core);
  }
  return cores;
}

}  // namespace

runtime_costs measure_runtime(const topology& machine) {
  runtime_costs found;
  found.request = typical(15, &time_of_request);
  found.dispatch = typical(15, &time_of_dispatch);
  if (machine.masters.size() == 1) return found;

  const std::vector<int> near = cores_of(machine, machine.masters[0].node);
  const int other = near.size() > 1 ? near[near.size() / 2] : 1;
  const double line = typical(15, [&] { return time_of_line(other); });
  found.transfer = 2 * line;   // The lock, and what it guards.
  found.migration = 4 * line;  // A VP's record, and the top of its stack.
  found.steal = typical(2001, [] { return time_to_start(0us); });
  found.wake = std::max(typical(301, [] { return time_to_start(1ms); }) - *found.steal, 0.0);
  return found;
}

bandwidths measure_memory(const topology& machine) {
  const int node = machine.masters[0].node;
  const std::vector<int> near = cores_of(machine, node);
  // Several times what the caches of a node hold, unless memory is short.
  const std::size_t wanted = std::clamp<std::size_t>(near.size() * 32, 384, 2048) << 20U;
  const auto spare = static_cast<std::size_t>(sysconf(_SC_AVPHYS_PAGES) * sysconf(_SC_PAGESIZE));
  const std::size_t bytes =
      std::clamp<std::size_t>(spare / 2 / machine.nodes.size(), 32U << 20U, wanted);
  numa_resource memory = numa_resource::on_node(node);
  std::pmr::vector<double> values(bytes / sizeof(double), 1.0, std::launder(&memory));

  bandwidths found;
  found.core = triad_rate({0}, values);
  found.node = std::max(triad_rate(near, values), found.core);
  // The furthest node, since a link within a socket is no limit beside its memory.
  const std::vector<int>& distances = machine.nodes[node].distances;
  const int far = std::ranges::max(machine.masters, {}, [&](const topology::master& each) {
                    return distances[each.node] + (each.node != node ? 1 : 0);
                  }).node;
  if (far != node) found.link = triad_rate(cores_of(machine, far), values);
  return found;
}

}  // namespace vms::cli
