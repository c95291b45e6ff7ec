// Earliest finish time, after HEFT and StarPU's dmdas. A unit goes where it would end soonest, by
// the costs learned so far and by where its data lies. Long and urgent units go first.
#include <array>
#include <map>

#include <vms/plugin/scheduler.hpp>

using namespace vms::plugin;

class heft {  // Times are in nanoseconds.
 public:
  static constexpr bool one_lock = true;
  static constexpr std::array parameters{
      parameter{"beta", "nanoseconds for which a unit waits to spare a byte a move", 1, 0, 1e6}};

  explicit heft(machine where) : where_(where), beta_(where.value_of(parameters[0])) {}
  [[nodiscard]] int queue_count() const { return where_.cores(); }
  [[nodiscard]] std::vector<int> search_order(int core) { return nearest_first(where_, core); }

  int place(const unit& ready, int core) {
    if (ready.hints.preferred_core != none) return ready.hints.preferred_core % where_.cores();
    const auto delay = [&, time = now()](int at) { return wait_at(at, time) + fetch(ready, at); };
    int best = std::max(core, 0);
    for (int at = 0; at < where_.cores(); ++at) best = delay(at) < delay(best) ? at : best;
    return best;
  }
  void push(int at, unit& ready) {  // Rank is a head start on its arrival, so nothing starves.
    const int urgency = std::clamp(ready.hints.priority, 0, 9999);
    const double rank = std::min(8 * cost(ready), 1e11) + 1e5 * urgency;
    ready.tag = static_cast<std::uint64_t>(now() + 1e12 - (ready.reason == VMS_YIELDED ? 0 : rank));
    lanes_[at].units.insert_in_order(ready, [](auto& a, auto& b) { return a.tag < b.tag; });
    lanes_[at].backlog += cost(ready);
  }
  unit* pop(int at, int core) { return take(at, *lanes_[at].units.front(), core); }
  static auto ask_again(int /*at*/, int /*core*/) { return std::chrono::microseconds(100); }
  bool retract(int at, unit& child, int core) {  // Small work and recursions may leave the order.
    const bool is_small = work_of(child).data.empty() && cost(child) < 1e5;
    return (is_small || pauses_[work_of(child).kind]) && take(at, child, core) != nullptr;
  }

  void started(const unit& begun, int core) { resumed(begun, core), last_user(begun) = core + 1; }
  void resumed(const unit& going, int core) { lanes_[core].free_at = now() + cost(going); }
  void paused(const unit& of, int at) { lanes_[at].free_at = 0, pauses_[work_of(of).kind] = true; }
  void ended(const unit& done, int core, std::chrono::duration<double, std::nano> taken) {
    const double rate = taken.count() / size(done);
    double& known = rates_.try_emplace(work_of(done).kind, rate).first->second;
    known += (rate - known) / 4;
    lanes_[core].free_at = 0;
  }

 private:
  struct lane {
    unit_list units;
    double backlog = 0, free_at = 0;
  };
  static double now() { return static_cast<double>(vms::clock::now().time_since_epoch().count()); }
  static double size(const unit& of) { return static_cast<double>(work_of(of).data.size() + 1); }

  double cost(const unit& of) {  // What is left of the program's estimate, or else of the model's.
    const work its = work_of(of);
    const auto rate = rates_.find(its.kind);
    double whole = rate != rates_.end() ? rate->second * size(of) : 2e4 + size(of) / 10;
    if (its.cost.count() != 0) whole = static_cast<double>(its.cost.count());
    return std::max(whole - static_cast<double>(its.elapsed.count()), 0.0);
  }
  double wait_at(int core, double time) {  // A unit that overruns is given as long again.
    const lane& at = lanes_[core];
    return at.backlog + (at.free_at != 0 ? std::abs(at.free_at - time) : 0);
  }
  int& last_user(const unit& of) {
    return users_[reinterpret_cast<std::uintptr_t>(work_of(of).data.data()) % users_.size()];
  }
  double fetch(const unit& of, int core) {
    const int user = last_user(of) - 1;
    int node = of.hints.home_node;
    if (node < 0 || node >= where_.nodes()) node = where_.node_of(user != none ? user : core);
    const int distance = where_.node_distance(where_.node_of(core), node) - (core == user ? 10 : 9);
    return beta_ * (size(of) - 1) * distance / 10;
  }
  unit* take(int at, unit& chosen, int core) {  // Another core gets it only if it then ends sooner.
    const double gain = std::max(wait_at(at, now()) - cost(chosen), 0.0);
    if (fetch(chosen, core) - fetch(chosen, at) > gain) return nullptr;
    lane& from = lanes_[at];
    from.units.remove(chosen);
    from.backlog = from.units.empty() ? 0 : std::max(from.backlog - cost(chosen), 0.0);
    return &chosen;
  }

  machine where_;
  double beta_;
  one_each<lane> lanes_{where_.cores()};
  std::map<const char*, double> rates_;  // For each kind, the time for a byte of its data.
  std::map<const char*, bool> pauses_;   // And whether it waits, as for children of its own.
  std::array<int, 65521> users_{};       // By a hash of data's address: its last core, plus one.
};

const vms_plugin_descriptor* vms_plugin_entry() {
  return describe_scheduler<heft>("heft", "earliest finish time, by learned costs and locality");
}
