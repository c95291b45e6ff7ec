#include "machine/layout.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <set>
#include <tuple>

#include "base/text.hpp"
#include "machine/affinity.hpp"
#include "machine/cpu_quota.hpp"

namespace vms::core {
namespace {

using thread_list = std::vector<hardware_thread>;

/// A CPU that hwloc does not list counts as a core of its own.
thread_list allowed_threads(const hardware& machine, const std::vector<int>& cpus) {
  std::set<int> unlisted(cpus.begin(), cpus.end());
  thread_list kept;
  for (const hardware_thread& each : machine.threads) {
    if (cpus.empty() || unlisted.erase(each.place.cpu) != 0) kept.push_back(each);
  }
  if (kept.empty() && unlisted.empty()) unlisted.insert(0);
  for (const int cpu : unlisted) kept.push_back({{cpu, 0, 0, 0, 0}, -1 - cpu, -1 - cpu});
  return kept;
}

thread_list one_for_each_core(thread_list all) {
  std::set<int> seen;
  std::erase_if(all, [&](const hardware_thread& each) { return !seen.insert(each.core).second; });
  return all;
}

/// The `count` threads to use. Whole cores come before second threads, and fast cores before slow.
thread_list choose(const thread_list& candidates, std::size_t count, placement_mode placement) {
  std::map<int, int> taken_of_core;
  std::map<std::tuple<int, int, int>, int> taken_of_node;
  std::vector<std::tuple<int, int, int, std::size_t>> ranked;
  for (std::size_t index = 0; index < candidates.size(); ++index) {
    const hardware_thread& each = candidates[index];
    const int sibling = taken_of_core[each.core]++;
    const int turn = taken_of_node[{sibling, each.place.kind, each.place.node}]++;
    ranked.emplace_back(sibling, each.place.kind, placement == placement_mode::spread ? turn : 0,
                        index);
  }
  std::ranges::sort(ranked);
  thread_list chosen;
  for (std::size_t index = 0; index < count; ++index) {
    chosen.push_back(candidates[std::get<3>(ranked[index % ranked.size()])]);
  }
  return chosen;
}

/// Which of the machine's sockets, nodes or last-level caches `bound` is the whole of, if any.
std::optional<int> domain_of(const hardware& machine, const thread_list& bound) {
  using place = topology::master;
  for (const auto level : {&place::package, &place::node, &place::cache}) {
    const int own = bound.front().place.*level;
    const auto is_inside = [&](const hardware_thread& each) { return each.place.*level == own; };
    if (!std::ranges::all_of(bound, is_inside) ||
        std::ranges::count_if(machine.threads, is_inside) != std::ssize(bound)) {
      continue;
    }
    std::set<int> earlier;
    for (const hardware_thread& each : machine.threads) {
      if (is_inside(each)) break;
      earlier.insert(each.place.*level);
    }
    return static_cast<int>(earlier.size());
  }
  return std::nullopt;
}

/// A rank's part of the CPUs that it is bound to.
struct share {
  int position = 0;
  int among = 1;
  bool is_certain = true;  // No other rank takes the same part.
};

/// A launcher does not say which ranks have the same binding. Unless they are all unbound, this
/// supposes that it dealt them out in turn, as mpirun does by default.
share share_of_rank(const hardware& machine, const thread_list& bound, const allowance& allowed) {
  const int rank = allowed.local_rank;
  const int ranks = allowed.local_ranks;
  if (ranks == 1 || bound.size() >= machine.threads.size()) return {rank, ranks};
  if (one_for_each_core(bound).size() == 1) return {};
  const auto bindings = static_cast<int>(machine.threads.size() / bound.size());
  if (ranks <= bindings) return {0, 1, domain_of(machine, bound).value_or(rank) == rank};
  return {rank / bindings, (ranks - rank % bindings - 1) / bindings + 1, false};
}

allowance allowance_of_this_process() {
  allowance found{cpu_mask::allowed_cpus(), cpu_quota()};
  for (const auto& [rank, size] :
       {std::pair("OMPI_COMM_WORLD_LOCAL_RANK", "OMPI_COMM_WORLD_LOCAL_SIZE"),
        std::pair("MPI_LOCALRANKID", "MPI_LOCALNRANKS")}) {
    const int local_rank = parse_number<int>(environment(rank)).value_or(-1);
    const int local_ranks = parse_number<int>(environment(size)).value_or(0);
    if (local_rank >= 0 && local_rank < local_ranks) {
      found.local_rank = local_rank;
      found.local_ranks = local_ranks;
    }
  }
  return found;
}

}  // namespace

layout::layout(const hardware& machine, const allowance& allowed, const settings& chosen)
    : allowed_cpus_(allowed.cpus) {
  const thread_list all = allowed_threads(machine, allowed.cpus);
  const thread_list cores = one_for_each_core(all);
  thread_list candidates = chosen.hardware_threads ? all : cores;

  const share own = share_of_rank(machine, all, allowed);
  if (own.among > 1) {
    const auto size = std::ssize(candidates);
    const auto first = size * own.position / own.among;
    const auto last = std::max(first + 1, size * (own.position + 1) / own.among);
    oversubscribed_ = size < own.among;
    candidates = thread_list(candidates.begin() + first, candidates.begin() + last);
  }

  const int available = std::min(static_cast<int>(candidates.size()), max_cores);
  const bool rationed = allowed.quota && *allowed.quota < static_cast<double>(all.size());
  const int by_quota = rationed ? static_cast<int>(std::ceil(*allowed.quota)) : available;
  const int count = chosen.cores.value_or(std::min(available, by_quota));
  oversubscribed_ = oversubscribed_ || count > available;

  where_.nodes = machine.nodes;
  for (int node = 0; node < std::ssize(machine.nodes); ++node) {
    if (machine.has_cores(node)) nodes_with_cores_.push_back(node);
  }
  where_.physical_cores = static_cast<int>(cores.size());
  where_.hardware_threads = static_cast<int>(all.size());
  where_.pinned = !oversubscribed_ && chosen.pin.value_or(!rationed && own.is_certain);
  threads_ = choose(candidates, static_cast<std::size_t>(count), chosen.placement);
  measure();
}

void layout::measure() {
  for (const topology::numa_node& node : where_.nodes) {
    node_distance_.insert(node_distance_.end(), node.distances.begin(), node.distances.end());
  }
  const auto distance = [&](const hardware_thread& from, const hardware_thread& to) {
    if (&from == &to) return 0;
    if (from.place.node != to.place.node) {
      return where_.nodes.begin()[from.place.node].distances.begin()[to.place.node];
    }
    if (from.core == to.core) return 1;
    if (from.near_cache == to.near_cache) return 2;
    return from.place.cache == to.place.cache ? 3 : 5;
  };
  for (const hardware_thread& from : threads_) {
    where_.masters.push_back(from.place);
    node_of_core_.push_back(from.place.node);
    for (const hardware_thread& to : threads_) core_distance_.push_back(distance(from, to));
  }
}

layout layout::plan(const std::string& source, const settings& chosen) {
  if (source.empty()) return {this_machine(), allowance_of_this_process(), chosen};
  return {described_machine(source), {}, chosen};
}

vms_machine layout::for_plugins() const noexcept {
  return {sizeof(vms_machine),
          cores(),
          static_cast<int>(where_.nodes.size()),
          node_of_core_.data(),
          core_distance_.data(),
          node_distance_.data(),
          nullptr,
          0};
}

}  // namespace vms::core

vms::topology vms::detail::read_topology(const std::string& source, const options& chosen,
                                         std::size_t size) {
  return core::layout::plan(std::string(core::trim(source)), core::resolve(chosen, size)).where();
}
