#include "simulate/stretches.hpp"

#include <numeric>
#include <utility>

#include "base/text.hpp"

namespace vms::core {
namespace {

// In published tables a node's memory feeds about this many cores, and a link half as many or
// fewer.
constexpr double cores_for_a_node = 6;
constexpr double nodes_for_a_link = 1.0 / 3;
constexpr double least_shared_bytes = 2048;  // Less is not worth sharing the bandwidth anew for.

duration nanoseconds(double count) noexcept {
  return duration(static_cast<duration::rep>(std::clamp(count, 0.0, 1e17)));
}

/// Latency at distance 21 is about a third more than at 10, and bounds what one core can draw.
double slowness_at(int distance) noexcept { return 1 + (distance - 10) / 30.0; }

std::string whole_number(double value) { return std::to_string(static_cast<std::uint64_t>(value)); }

}  // namespace

stretch_model::stretch_model(const engine& runtime, const costs& prices, observer& source)
    : machine_(runtime.machine_for_plugins),
      prices_(prices),
      source_(source),
      traffic_(runtime.machine, source),
      pipes_(machine_.nodes()),
      declared_from_(machine_.nodes()),
      bills_(machine_.cores() + 1),
      node_traffic_(machine_.nodes()) {
  demand_.missed_from.resize(machine_.nodes());
}

void stretch_model::start_measuring() noexcept {
  source_.begin(machine_.node_of(master_of(core_)), traffic_.reach(master_of(core_)));
  timers_[core_ == machine_.cores() ? 1 : 0].start();
}

void stretch_model::stop_measuring() noexcept {
  watched_stretch seen = source_.end(timers_[core_ == machine_.cores() ? 1 : 0].stop());
  if (counts_) doubts_.note(seen);
  const duration glue = std::min(seen.time, std::exchange(unreal_, 0ns));
  seen.time -= glue;
  // A real run goes through about half of that code too, unless it takes a fast path.
  if (!is_after_fast_path_) runtime_ += glue / 2;
  traffic_.add(demand_, master_of(core_), seen);
}

void stretch_model::begin(int core, whereabouts place, bool after_fast_path) noexcept {
  is_running_ = true;
  core_ = core;
  place_ = place;
  told_ = {};
  // The way into a request and back takes up to three readings of the clock.
  unreal_ = 3 * timers_[0].reading_time();
  is_after_fast_path_ = after_fast_path;
  start_measuring();
}

void stretch_model::note_place(whereabouts place) noexcept {
  if (place != whereabouts::homeless) place_ = place;
}

void stretch_model::declare(int node, std::size_t bytes) noexcept {
  declared_from_.begin()[node] += static_cast<double>(bytes);
  declared_ += static_cast<double>(bytes);
  const int beyond_local = machine_.node_distance(machine_.node_of(master_of(core_)), node) - 10;
  surcharge_ += static_cast<double>(prices_.remote_kib.count()) * static_cast<double>(bytes) *
                beyond_local / 10240;
}

/// A declaration has no address, so what the watch saw decides how much of it the caches hold. One
/// that covers little of what was seen, as a flow's of its arguments may, gives way.
void stretch_model::prefer_declared() noexcept {
  if (declared_ >= demand_.missed / 2) {
    const double part = demand_.touched >= declared_ / 2 ? demand_.missed / demand_.touched : 1;
    demand_.missed = declared_ * part;
    std::ranges::transform(declared_from_, demand_.missed_from.begin(),
                           [part](double bytes) { return bytes * part; });
  }
  std::ranges::fill(declared_from_, 0.0);
  declared_ = 0;
}

double stretch_model::core_gbs() noexcept {
  return prices_.core_gbs.value_or(
      prices_.host_gbs.value_or(1 / source_.speeds(false).from_memory));
}

bandwidth::limits stretch_model::limits() noexcept {
  const double node = prices_.node_gbs.value_or(cores_for_a_node * core_gbs());
  return {node, prices_.link_gbs.value_or(nodes_for_a_link * node)};
}

std::pair<double, double> stretch_model::time_to_fetch(const std::vector<double>& bytes) noexcept {
  const int here = machine_.node_of(master_of(core_));
  double all = 0;
  for (int node = 0; node < machine_.nodes(); ++node) {
    all += bytes.begin()[node] * slowness_at(machine_.node_distance(here, node));
  }
  return {all / core_gbs(), (all - bytes.begin()[here]) / core_gbs()};
}

/// With a bandwidth given for the core, a stretch that cannot be told from a pure stream is one.
double stretch_model::host_memory_time() const noexcept {
  if (!prices_.core_gbs) return demand_.host_memory;
  const double rest = demand_.time - demand_.host_memory;
  return demand_.host_memory + std::clamp(2 * demand_.noise - rest, 0.0, std::max(rest, 0.0));
}

/// The host overlapped its computing with its own traffic, so only what it waited beyond the
/// modelled core is taken off. A machine like the host then gets the time that was measured.
duration stretch_model::least_time() noexcept {
  if (demand_.touched == 0 && demand_.missed == 0) {
    return std::max(told_, nanoseconds(demand_.time + surcharge_));
  }
  const double modelled = demand_.cached + demand_.missed / core_gbs();
  const double computing = demand_.time - std::max(host_memory_time() - modelled, 0.0);
  const double fetching = time_to_fetch(demand_.missed_from).first;
  return std::max(told_, nanoseconds(std::max(computing, fetching) + surcharge_));
}

duration stretch_model::so_far() noexcept {
  stop_measuring();
  demand_.time += static_cast<double>(timers_[0].reading_time().count());
  told_ = std::max(least_time(), nanoseconds(declared_ != 0 && demand_.touched == 0
                                                 ? time_to_fetch(declared_from_).first
                                                 : 0));
  start_measuring();
  return told_;
}

stretch_model::ending stretch_model::end(instant start, bool may_wait, lane* record) noexcept {
  stop_measuring();
  is_running_ = false;
  if (declared_ != 0) prefer_declared();
  const ending result{least_time(), std::exchange(runtime_, 0ns),
                      may_wait && demand_.missed >= least_shared_bytes};
  bill& due = bills_.begin()[core_];
  due = {start, result.least, 0, place_, counts_, record};
  if (demand_.missed != 0) {
    const auto [fetching, remote] = time_to_fetch(demand_.missed_from);
    due.computing = nanoseconds(demand_.time - std::max(host_memory_time() - demand_.cached, 0.0));
    due.remote_part = (remote + surcharge_) / (fetching + surcharge_);
    if (counts_) count_bytes();
  }
  if (result.is_waiting) {
    pipes_.start(core_, machine_.node_of(master_of(core_)), demand_.missed_from, start,
                 result.least, limits());
  } else {
    pay(due, result.least);
  }
  demand_.clear();
  surcharge_ = 0;
  return result;
}

int stretch_model::end_next() noexcept {
  const instant now = pipes_.next_end();
  const int core = pipes_.end_next();
  pay(bills_.begin()[core], now - bills_.begin()[core].start);
  return core;
}

void stretch_model::count_bytes() noexcept {
  const double local = demand_.missed_from.begin()[machine_.node_of(master_of(core_))];
  total_.local_bytes += static_cast<std::uint64_t>(local);
  total_.remote_bytes += static_cast<std::uint64_t>(std::max(demand_.missed - local, 0.0));
  std::ranges::transform(node_traffic_, demand_.missed_from, node_traffic_.begin(), std::plus());
}

void stretch_model::pay(const bill& due, duration time) noexcept {
  const duration waiting = std::max(time - due.computing, 0ns);
  const duration remote = nanoseconds(static_cast<double>(waiting.count()) * due.remote_part);
  if (due.record != nullptr) due.record->note_stall(waiting - remote, remote);
  if (!due.counts) return;
  total_.work += time - waiting;
  total_.remote_memory += remote;
  total_.local_memory += waiting - remote;
  if (due.place != whereabouts::homeless) total_.homed += time;
  if (due.place == whereabouts::at_home) total_.at_home += time;
}

void stretch_model::count(bool counts) noexcept {
  counts_ = traffic_.counts = pipes_.counts = counts;
}

void stretch_model::forget_counts() noexcept {
  total_ = {};
  std::ranges::fill(node_traffic_, 0.0);
  for (bill& each : bills_) each.counts = false;
  traffic_.restart_census();
  pipes_.forget_counts();
  doubts_.restart();
}

std::string stretch_model::summary(duration available) {
  std::vector<duration> nodes;
  std::tuple<duration, int, int> link{};
  for (int from = 0; from < machine_.nodes(); ++from) {
    nodes.push_back(pipes_.node_saturated(from));
    for (int to = 0; to < machine_.nodes(); ++to) {
      link = std::max(link, {pipes_.link_saturated(from, to), from, to});
    }
  }
  const auto [link_time, from, to] = link;
  return total_.members(available) +
         ",\"node_bytes\":" + json_array(traffic_.census(), &whole_number) +
         ",\"node_traffic\":" + json_array(node_traffic_, &whole_number) +
         ",\"node_saturated\":" + json_array(nodes, &json_seconds) +
         R"(,"link_saturated":{"seconds":)" + json_seconds(link_time) +
         ",\"from\":" + std::to_string(from) + ",\"to\":" + std::to_string(to) +
         "},\"bandwidth_seconds\":" + json_seconds(pipes_.least_time()) +
         ",\"core_gbs\":" + number_text(core_gbs()) +
         ",\"node_gbs\":" + number_text(limits().node) +
         ",\"link_gbs\":" + number_text(limits().link) + ",\"memory_policy\":" +
         quote(traffic_.has_placed() ? "numa_resource" : traffic_.policy().name()) +
         ",\"doubts\":" +
         json_array(doubts_.list(source_.obstacle()), [](const auto& each) { return quote(each); });
}

}  // namespace vms::core
