#include "simulate/idle_cores.hpp"

#include <algorithm>

namespace vms::core {
idle_cores::idle_cores(const engine& runtime, instant start)
    : machine_(runtime.machine_for_plugins), states_(runtime.masters.size()) {
  for (int core = machine_.cores(); core-- > 0;) add(core, start, never);
}

bool idle_cores::spins(int core, instant now) const noexcept {
  return is_idle(core) && now - at(core).since <= search_time;
}

void idle_cores::add(int core, instant now, instant retry_at) {
  states_.begin()[core] = {now, retry_at};
  idle_.push_back(core);
  bedtimes_.emplace_back(now, core);
  if (retry_at != never) retries_.emplace(retry_at, core);
}

bool idle_cores::rouse(int core, instant now) noexcept {
  const bool slept = !spins(core, now);
  retries_.erase({at(core).retry_at, core});
  idle_.erase(std::prev(std::find(idle_.rbegin(), idle_.rend(), core).base()));
  states_.begin()[core] = {never, never, true};
  ++roused_;
  return slept;
}

bool idle_cores::arrives(int core) noexcept {
  const bool was_roused = std::exchange(states_.begin()[core].is_roused, false);
  roused_ -= was_roused ? 1 : 0;
  return was_roused;
}

int idle_cores::searcher_for(const run_queue& queue, instant now) const noexcept {
  if (idle_.empty()) return VMS_NONE;
  if (!queue.served_by_all) return server_of(queue, true);
  const int resident = queue.residents.empty() ? 0 : queue.residents[0]->index;
  const auto sleepers =
      std::find_if(idle_.rbegin(), idle_.rend(), [&](int core) { return !spins(core, now); });
  if (sleepers != idle_.rbegin()) {
    return *std::min_element(idle_.rbegin(), sleepers, [&](int a, int b) {
      return machine_.core_distance(resident, a) < machine_.core_distance(resident, b);
    });
  }
  if (roused_ != 0) return VMS_NONE;
  return is_idle(resident) ? resident : latest();
}

int idle_cores::sleeper_to_add(instant now) const noexcept {
  const auto sleeper =
      std::find_if(idle_.rbegin(), idle_.rend(), [&](int core) { return !spins(core, now); });
  const auto searching = static_cast<int>(sleeper - idle_.rbegin()) + roused_;
  const int working = machine_.cores() - static_cast<int>(idle_.size()) - roused_;
  return sleeper != idle_.rend() && has_room_to_search(searching, working) ? *sleeper : VMS_NONE;
}

int idle_cores::server_of(const run_queue& queue, bool even_if_it_retries) const noexcept {
  for (const master* each : queue.servers) {
    const bool wants_call = even_if_it_retries || at(each->index).retry_at == never;
    if (is_idle(each->index) && wants_call) return each->index;
  }
  return VMS_NONE;
}

std::uint64_t idle_cores::sleeps_until(instant now) noexcept {
  for (; !bedtimes_.empty() && now - bedtimes_.front().first > search_time; bedtimes_.pop_front()) {
    const auto [since, core] = bedtimes_.front();
    if (at(core).since == since && core == latest() && roused_ == 0 &&
        std::exchange(has_seen_work_, false))
      ++sleeps_;
  }
  return sleeps_;
}

}  // namespace vms::core
