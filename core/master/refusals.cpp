#include "master/refusals.hpp"

#include <algorithm>

#include "master/ready.hpp"

namespace vms::core {
namespace {

constexpr duration shortest_refusal = 1us;
constexpr duration longest_refusal = 10ms;
constexpr duration hopeless_refusal = 5s;

}  // namespace

bool stays_away(master& self, const run_queue& queue) noexcept {
  if (queue.refusals.empty()) return false;
  const refusal& last = queue.refusals.begin()[self.index];
  if (last.pushes != queue.pushes.load(relaxed) || last.until <= self.runtime.pilot->now()) {
    return false;
  }
  self.retry_at = std::min(self.retry_at, last.until);
  return true;
}

bool note_refusal(master& self, run_queue& queue) noexcept {
  engine& runtime = self.runtime;
  if (has_fault_message()) return false;  // It threw, and did not decline.
  const duration asked(runtime.policy.ask_again(runtime.scheduler.state, queue.index, self.index));
  report_if_failed(runtime, "`ask_again` failed");
  const instant now = runtime.pilot->now();
  const instant until = now + std::clamp(asked, shortest_refusal, longest_refusal);
  queue.refusals.begin()[self.index] = {until, queue.pushes.load(relaxed)};
  self.retry_at = std::min(self.retry_at, until);
  queue.refused_since = std::min(queue.refused_since, now);
  // A server that is busy has not asked, and may be the one that the unit is kept for.
  return std::ranges::any_of(queue.servers, [&](const master* each) {
    return queue.refusals.begin()[each->index].until < queue.refused_since + hopeless_refusal;
  });
}

}  // namespace vms::core
