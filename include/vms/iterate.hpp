// Loops over tiled spaces with no barriers: a tile starts as soon as the tiles that it needs end.
#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <memory>
#include <source_location>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include <vms/detail/phase_body.hpp>
#include <vms/error.hpp>
#include <vms/numa.hpp>
#include <vms/spawn.hpp>
#include <vms/tiling.hpp>
#include <vms/vp.hpp>

namespace vms {

/// How a phase's tiles are first dealt to the cores.
enum class distribution {
  block,  ///< Each core gets a run of consecutive tiles.
  cyclic  ///< The cores take one tile each, in turn.
};

template <std::size_t Rank>
struct phase_options {
  /// Shown in errors.
  std::string name{};
  vms::distribution distribution = vms::distribution::block;
  /// If not 0, a tile may be split when work runs short, at multiples of `grain` points from its
  /// start. The body then gets the parts in separate calls, which may overlap.
  std::int64_t grain = 0;
  /// The NUMA node that holds a tile's data. The tile is dealt to that node's cores.
  std::function<int(const tile<Rank>&)> home_node{};
  /// How much of that data the body touches for each point. The simulator charges for it.
  std::size_t bytes_per_point = 0;
};

/// Dependences of any shape. `names(tile)` returns the positions of the later phase's tiles that a
/// finished tile satisfies; those past an edge are dropped. `count(tile)` returns how many times a
/// tile of the later phase must be named. Each is called once for each tile, when it is declared.
template <class Names, class Count>
struct descriptors {
  Names names;
  Count count;
};
template <class Names, class Count>
descriptors(Names, Count) -> descriptors<Names, Count>;

/// What the bodies returned in one sweep.
struct sweep_result {
  std::int64_t sweep;
  double sum;  ///< Added in the order of the tiles.
  double max;  ///< NaN if any was.
};

/// A loop whose every sweep runs each of its phases over that phase's tiles. Only the declared
/// dependences order the tiles, within a sweep and from one to the next.
///
/// Callable from VPs, tasks and plain threads. While it runs, any other call on it throws
/// usage_error. A call that throws usage_error leaves the loop as it was.
class iterate {
 public:
  template <std::size_t Rank>
  class phase {
    friend class iterate;
    phase(const void* owner, std::size_t number) noexcept : owner_(owner), number_(number) {}
    const void* owner_;
    std::size_t number_;
  };

  /// `window`, from 1 to 64, is how many sweeps pass over a tile while it is in the cache.
  VMS_API explicit iterate(int window = 4);

  /// Adds a phase. `body(tile)` runs as a task, on many tiles at once, and may block. It returns
  /// nothing, or a number for run_until. Never blocks.
  template <std::size_t Rank, std::invocable<const tile<Rank>&> Body>
  phase<Rank> add(const tiling<Rank>& space, Body body,
                  const std::type_identity_t<phase_options<Rank>>& options = {}) {
    auto made = std::make_unique<body_of<Rank, Body>>(std::move(body));
    made->cyclic = options.distribution == distribution::cyclic;
    made->grain = options.grain;
    made->bytes_per_point = options.bytes_per_point;
    for (std::int64_t each = 0; options.home_node && each < space.space_.size(); ++each) {
      made->homes.push_back(options.home_node(detail::with_rank<Rank>(space.space_.tile_at(each))));
    }
    const std::size_t number = add_phase(options.name, space.space_, std::move(made));
    return {state_.get(), number};
  }

  /// In each sweep, a tile of `later` waits for the tiles of `earlier` that `needs` reaches: a
  /// stencil or descriptors. Those in turn wait for it before their next sweep. Never blocks.
  /// Throws usage_error for a count that can never fill, or past 2^24 dependences.
  template <std::size_t From, std::size_t To, class Needs = stencil>
  void precede(phase<From> earlier, phase<To> later, Needs needs = stencil::point()) {
    connect(earlier, later, needs, false);
  }

  /// The same, but a tile of `later` waits for the previous sweep of `earlier`. A tile always
  /// waits for its own previous sweep.
  template <std::size_t From, std::size_t To, class Needs = stencil>
  void carry(phase<From> earlier, phase<To> later, Needs needs = stencil::point()) {
    connect(earlier, later, needs, true);
  }

  /// Blocks until that many sweeps have run. Throws usage_error, before any tile runs, for a cycle
  /// or a home node that the machine lacks.
  ///
  /// If a body throws, the tiles that depend on it are skipped, the sweeps under way end, and this
  /// rethrows the error of the earliest sweep, phase and tile. The loop can then run again.
  VMS_API void run(std::int64_t sweeps = 1,
                   std::source_location site = std::source_location::current());

  /// As run, but calls `converged` on the caller after each sweep, in order, while later sweeps
  /// run. Once it returns true, exactly `window - 1` more sweeps end, short of `max_sweeps`.
  /// Returns how many ran.
  template <std::predicate<const sweep_result&> Converged>
  std::int64_t run_until(Converged converged,
                         std::int64_t max_sweeps = std::numeric_limits<std::int64_t>::max(),
                         std::source_location site = std::source_location::current()) {
    const auto stop = [&](std::int64_t sweep, const detail::measure& total) -> bool {
      const sweep_result result{sweep, total.sum, total.max};
      return std::invoke(converged, result);
    };
    return run_sweeps(max_sweeps, stop, site);
  }

 private:
  struct state;
  struct destroy {
    VMS_API void operator()(state* ended) const noexcept;
  };
  struct link {
    const void* earlier_owner;
    const void* later_owner;
    std::size_t earlier;
    std::size_t later;
    bool next_sweep;
  };

  template <std::size_t Rank, class Body>
  struct body_of final : detail::phase_body {
    explicit body_of(Body&& given) : body(std::move(given)) {}

    detail::measure operator()(const tile<detail::max_rank>& part) override {
      const tile<Rank> typed = detail::with_rank<Rank>(part);
      if constexpr (std::is_void_v<std::invoke_result_t<Body&, const tile<Rank>&>>) {
        std::invoke(body, typed);
        return {};
      } else {
        const auto value = static_cast<double>(std::invoke(body, typed));
        return {value, value};
      }
    }

    Body body;
  };

  template <std::size_t From, std::size_t To, class Needs>
  struct descriptors_of final : detail::erased_descriptors {
    explicit descriptors_of(Needs& given) noexcept : needs(&given) {}

    void names(const tile<detail::max_rank>& finished,
               std::vector<coordinates<detail::max_rank>>& to) override {
      for (const coordinates<To>& target : needs->names(detail::with_rank<From>(finished))) {
        to.push_back(detail::with_rank<detail::max_rank>(target));
      }
    }
    std::int64_t count(const tile<detail::max_rank>& waiting) override {
      return static_cast<std::int64_t>(needs->count(detail::with_rank<To>(waiting)));
    }

    Needs* needs;
  };

  template <std::size_t From, std::size_t To, class Needs>
  void connect(phase<From> earlier, phase<To> later, Needs& needs, bool next_sweep) {
    const link between{earlier.owner_, later.owner_, earlier.number_, later.number_, next_sweep};
    if constexpr (std::is_same_v<Needs, stencil>) {
      declare(between, &needs, nullptr);
    } else {
      descriptors_of<From, To, Needs> erased(needs);
      declare(between, nullptr, &erased);
    }
  }

  VMS_API std::size_t add_phase(const std::string& name, const detail::tiled_space& space,
                                std::unique_ptr<detail::phase_body> body);
  /// By one of the two.
  VMS_API void declare(const link& between, const stencil* shape,
                       detail::erased_descriptors* needs);
  VMS_API std::int64_t run_sweeps(std::int64_t most, const detail::stop_rule& stop,
                                  std::source_location site);

  std::unique_ptr<state, destroy> state_;
};

}  // namespace vms
