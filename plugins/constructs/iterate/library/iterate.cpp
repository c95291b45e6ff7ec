#include <atomic>

#include <vms/iterate.hpp>

#include "engine.hpp"
#include "plan.hpp"

namespace vms {

struct iterate::state {
  struct release {
    void operator()(state* held) const noexcept { held->busy.store(false); }
  };
  using claim = std::unique_ptr<state, release>;

  static claim claim_for(state* loop, const std::string& action) {
    if (loop == nullptr) throw usage_error("cannot " + action + " a loop that was moved from");
    if (loop->busy.exchange(true)) {
      throw usage_error("cannot " + action +
                        " a loop while it runs or changes; wait for that call");
    }
    return claim(loop);
  }

  std::atomic<bool> busy{false};
  std::int64_t window = 0;
  detail::iterate_plan plan;
  std::vector<std::unique_ptr<detail::phase_body>> bodies;
  std::unique_ptr<detail::iterate_engine> engine;  // Kept from run to run, until a change.
};

void iterate::destroy::operator()(state* ended) const noexcept { delete ended; }

iterate::iterate(int window) : state_(new state) {
  state_->window = detail::in_range("a loop's window", window, 1, 64);
}

std::size_t iterate::add_phase(const std::string& name, const detail::tiled_space& space,
                               std::unique_ptr<detail::phase_body> body) {
  const state::claim loop = state::claim_for(state_.get(), "add a phase to");
  detail::in_range("a phase's grain", body->grain, 0, detail::max_extent);
  for (const int home : body->homes) {
    detail::in_range("a tile's home node", home, 0, std::numeric_limits<std::int16_t>::max());
  }
  loop->bodies.push_back(std::move(body));
  try {
    loop->plan.add_phase(name, space);
  } catch (...) {
    loop->bodies.pop_back();
    throw;
  }
  loop->engine.reset();
  return loop->bodies.size() - 1;
}

void iterate::declare(const link& between, const stencil* shape,
                      detail::erased_descriptors* needs) {
  const state::claim loop = state::claim_for(state_.get(), "add a dependence to");
  detail::iterate_plan& plan = loop->plan;
  if (between.earlier_owner != loop.get() || between.later_owner != loop.get() ||
      std::max(between.earlier, between.later) >= plan.phases().size()) {
    throw usage_error("a dependence names a phase of another loop; use what this one's add gave");
  }
  const auto& from = plan.phases()[between.earlier];
  const auto& to = plan.phases()[between.later];
  plan.declare(shape != nullptr ? plan.expand(from, to, *shape, between.next_sweep)
                                : plan.expand(from, to, *needs, between.next_sweep));
  loop->engine.reset();
}

void iterate::run(std::int64_t sweeps, std::source_location site) {
  run_sweeps(sweeps, nullptr, site);
}

std::int64_t iterate::run_sweeps(std::int64_t most, const detail::stop_rule& stop,
                                 std::source_location site) {
  const state::claim loop = state::claim_for(state_.get(), "run");
  detail::in_range("the number of sweeps", most, 0, std::numeric_limits<std::int64_t>::max());
  if (!loop->engine) {
    loop->plan.compile();
    loop->engine = std::make_unique<detail::iterate_engine>(loop->plan, loop->bodies);
  }
  return loop->engine->run(most, loop->window, stop, site);
}

}  // namespace vms
