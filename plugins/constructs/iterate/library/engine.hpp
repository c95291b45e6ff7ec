// Runs the tiles of a planned loop through the "iterate" plugin.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <exception>
#include <functional>
#include <limits>
#include <map>
#include <memory>
#include <source_location>
#include <utility>
#include <vector>

#include <vms/iterate.hpp>
#include <vms/numa.hpp>
#include <vms/plugin/interfaces/iterate.hpp>
#include <vms/plugin/task.hpp>
#include <vms/spawn.hpp>
#include <vms/vp.hpp>

#include "plan.hpp"

namespace vms::detail {

inline void add(measure& to, const measure& other) noexcept {
  to.sum += other.sum;
  if (other.max > to.max || std::isnan(other.max)) to.max = other.max;
}

class iterate_engine {
 public:
  iterate_engine(const iterate_plan& plan, const std::vector<std::unique_ptr<phase_body>>& bodies)
      : plan_(plan), bodies_(bodies), iterates_(plan.size()), runners_(plan.size()) {
    for (iterate_index each = 0; each < plan.size(); ++each) {
      runners_[each].engine = this;
      iterates_[each].runner = &runners_[each];
    }
    for (const dependence& each : plan.dependences()) {
      ++iterates_[each.to].count;
      if (!each.next_sweep) ++iterates_[each.to].first_count;
    }
    for (std::size_t phase = 0; phase < bodies.size(); ++phase) describe_tiles(phase);
  }

  /// Returns how many sweeps ran.
  std::int64_t run(std::int64_t most, std::int64_t window, const stop_rule& stop,
                   std::source_location site) {
    // With nothing to decide, a core may start the next window while others end this one.
    lead_ = std::min(stop ? window : 2 * window, most);
    measures_.assign(stop ? static_cast<std::size_t>(lead_) * iterates_.size() : 0, {});
    plugin::call<api>(loop_, api::begin{{}, iterates_, window, lead_}, site);

    std::exception_ptr stop_error;
    std::int64_t opened = 0;
    bool stopping = false;
    for (std::int64_t sweep = 0; sweep < (stopping ? opened : most); ++sweep) {
      for (; !stopping && opened < most && opened - sweep < lead_; ++opened) {
        for (api::lane& lane : loop_.lanes) plugin::call<api>(lane, api::open{}, site);
      }
      api::await finished{{}, sweep};
      plugin::call<api>(loop_, finished, site);
      try {
        stopping = stopping || finished.failed || (stop && stop(sweep, total_of(sweep)));
      } catch (...) {
        stop_error = std::current_exception();
        stopping = true;
      }
    }
    const std::exception_ptr tile_error = std::exchange(loop_.error, nullptr);
    if (stop_error || tile_error) std::rethrow_exception(stop_error ? stop_error : tile_error);
    return opened;
  }

 private:
  using api = plugin::iterate_interface;

  struct runner : plugin::task<runner> {
    iterate_engine* engine = nullptr;
    void execute() noexcept { engine->run_one(*this, nullptr); }
    void abandon(std::exception_ptr error) noexcept { engine->run_one(*this, std::move(error)); }
  };

  void describe_tiles(std::size_t number) {
    const iterate_plan::phase& phase = plan_.phases()[number];
    const phase_body& body = *bodies_[number];
    std::size_t alike = 0;
    while (plan_.phases()[alike].space != phase.space || bodies_[alike]->cyclic != body.cyclic) {
      ++alike;
    }
    const auto tiles =
        std::span(iterates_).subspan(phase.first, static_cast<std::size_t>(phase.space.size()));
    std::map<int, std::uint32_t> at_home;
    for (iterate_index each = 0; each < tiles.size(); ++each) {
      tiles[each].place = plan_.phases()[alike].first + each;
      tiles[each].cyclic = body.cyclic;
      if (!body.homes.empty()) tiles[each].home_node = body.homes[each];
      tiles[each].position = at_home[tiles[each].home_node]++;
    }
    for (api::iterate& each : tiles) each.siblings = at_home[each.home_node];
  }

  [[nodiscard]] std::span<measure> measures_of(std::int64_t sweep) noexcept {
    return std::span(measures_).subspan(static_cast<std::size_t>(sweep % lead_) * iterates_.size(),
                                        iterates_.size());
  }

  [[nodiscard]] measure total_of(std::int64_t sweep) noexcept {
    measure total;
    for (const measure& each : measures_of(sweep)) add(total, each);
    return total;
  }

  void run_one(runner& self, std::exception_ptr error) noexcept {
    const int core = this_vp::core();
    const int lane = self.hints.preferred_core;
    api::take work{{}, &self, core != lane};
    plugin::call<api>(loop_.lanes[lane], work);
    const auto index = static_cast<iterate_index>(work.taken - iterates_.data());
    try {
      if (!work.skipped && !error) run_tile(index, work);
    } catch (...) {
      error = std::current_exception();
    }
    const bool failed = work.skipped || error;
    if (error) plugin::call<api>(loop_, api::fail{{}, &error, work.sweep, index});
    error = nullptr;
    finish(index, work.sweep, core, failed);
  }

  void run_tile(iterate_index index, const api::take& work) {
    const std::size_t number = plan_.phase_of(index);
    const iterate_plan::phase& phase = plan_.phases()[number];
    const measure result =
        run_part(*bodies_[number], phase.space.tile_at(index - phase.first, work.sweep),
                 work.taken->home_node, work.was_last);
    if (!measures_.empty()) measures_of(work.sweep)[index] = result;
  }

  /// Halves the part while this core has no other tile and some core has nothing at all.
  static measure run_part(phase_body& body, const tile<max_rank>& part, int home, bool is_last) {
    const bool splits = is_last && body.grain != 0 && plugin::cores_are_idle();
    std::size_t bytes = body.bytes_per_point;
    for (std::size_t d = 0; d < max_rank; ++d) {
      const std::int64_t length = part.end[d] - part.begin[d];
      bytes *= static_cast<std::size_t>(length);
      if (!splits || length / 2 < body.grain) continue;
      tile<max_rank> low = part;
      tile<max_rank> high = part;
      low.end[d] = high.begin[d] = part.begin[d] + length / body.grain / 2 * body.grain;
      measure first;
      measure second;
      parallel_invoke([&] { first = run_part(body, low, home, true); },
                      [&] { second = run_part(body, high, home, true); });
      add(first, second);
      return first;
    }
    if (home != VMS_NONE && bytes != 0) declare_access(home, bytes);
    return body(part);
  }

  void finish(iterate_index index, std::int64_t sweep, int core, bool failed) {
    const api::iterate& finished = iterates_[index];
    for (const dependence& each : plan_.satisfied_by(index)) {
      api::iterate& next = iterates_[each.to];
      api::satisfy count{{}, each.next_sweep ? sweep + 1 : sweep, finished.place, core, failed};
      plugin::call<api>(next, count);
      if (count.ready_lane == VMS_NONE) continue;
      plugin::call<api>(loop_.lanes[count.ready_lane],
                        api::enqueue{{}, &next, count.sweep, count.ready_lane, !each.next_sweep});
    }
    // This comes last, as the loop may be destroyed once every tile has retired.
    api::retire retired{{}, sweep};
    plugin::call<api>(loop_.lanes[finished.first_core], retired);
    if (retired.was_last) plugin::call<api>(loop_, api::report{{}, sweep});
  }

  const iterate_plan& plan_;
  const std::vector<std::unique_ptr<phase_body>>& bodies_;
  std::vector<api::iterate> iterates_;
  std::vector<runner> runners_;
  std::vector<measure> measures_;  // For each iterate, in a ring of `lead_` sweeps.
  std::int64_t lead_ = 0;
  api::loop loop_;
};

}  // namespace vms::detail
