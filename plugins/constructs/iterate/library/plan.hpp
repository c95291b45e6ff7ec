// Turns the phases and stencils of a loop into the descriptors that each tile satisfies.
#pragma once

#include <algorithm>
#include <array>
#include <compare>
#include <cstdint>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <vms/error.hpp>
#include <vms/iterate.hpp>

namespace vms::detail {

/// The tiles of all phases are numbered in one series.
using iterate_index = std::uint32_t;

/// When `from` finishes a sweep, it counts for `to` in the same sweep or the next.
struct dependence {
  iterate_index from;
  iterate_index to;
  bool next_sweep;

  friend bool operator==(const dependence&, const dependence&) = default;
  friend std::strong_ordering operator<=>(const dependence&, const dependence&) = default;
};

class iterate_plan {
 public:
  static constexpr std::int64_t max_dependences = std::int64_t{1} << 24;

  struct phase {
    std::string name;
    tiled_space space;
    iterate_index first;

    [[nodiscard]] iterate_index index_of(const tiled_space::point& position) const noexcept {
      return first + static_cast<iterate_index>(space.number_of(position));
    }
  };

  [[nodiscard]] iterate_index size() const noexcept { return size_; }
  [[nodiscard]] const std::vector<phase>& phases() const noexcept { return phases_; }

  [[nodiscard]] std::size_t phase_of(iterate_index index) const noexcept {
    const auto past = std::partition_point(phases_.begin(), phases_.end(),
                                           [&](const phase& each) { return each.first <= index; });
    return static_cast<std::size_t>(past - phases_.begin()) - 1;
  }

  [[nodiscard]] std::string name_of(iterate_index index) const {
    const phase& owner = phases_[phase_of(index)];
    const tiled_space::point position = owner.space.tile_at(index - owner.first).position;
    std::string text = owner.name;
    for (std::size_t d = 0; d < owner.space.rank; ++d) {
      text.append(d == 0 ? " [" : ", ").append(std::to_string(position[d]));
    }
    return text + ']';
  }

  void add_phase(const std::string& name, const tiled_space& space) {
    const std::int64_t total =
        in_range("the number of tiles in a loop", size_ + space.size(), 0, max_tiles);
    std::string shown = name.empty() ? std::to_string(phases_.size()) : '"' + name + '"';
    phases_.push_back({shown.insert(0, "phase "), space, size_});
    size_ = static_cast<iterate_index>(total);
  }

  void declare(const std::vector<dependence>& added) {
    check_room(std::ssize(added));
    declared_.insert(declared_.end(), added.begin(), added.end());
  }

  /// Throws unless the loop can take this many more dependences.
  void check_room(std::int64_t more) const {
    if (std::ssize(declared_) + more <= max_dependences) return;
    throw usage_error("a loop can have " + std::to_string(max_dependences) +
                      " dependences between tiles; use larger tiles or a narrower stencil");
  }

  [[nodiscard]] std::vector<dependence> expand(const phase& earlier, const phase& later,
                                               const stencil& shape, bool next_sweep) const {
    for (const stencil::region& region : shape.regions_) {
      if (region.rank == 0 || region.rank == earlier.space.rank) continue;
      throw usage_error("a stencil's offset has " + std::to_string(region.rank) + " numbers, but " +
                        earlier.name + " has " + std::to_string(earlier.space.rank) +
                        " dimensions");
    }
    std::vector<dependence> found;
    if (earlier.space.size() == 0) return found;
    const auto reach_of = [&](std::int64_t number, const stencil::region& region) {
      return reach(earlier.space, later.space, number, region, shape.periodic_);
    };
    // A lower bound comes first, so that a stencil that is far too wide is refused at once.
    for (std::int64_t number = 0, least = 0; number < later.space.size(); ++number) {
      if (!shape.regions_.empty()) least += reach_of(number, shape.regions_.front()).size() - 1;
      check_room(least);
    }
    std::vector<iterate_index> needed;
    for (std::int64_t number = 0; number < later.space.size(); ++number) {
      needed.clear();
      for (const stencil::region& region : shape.regions_) {
        collect(earlier, reach_of(number, region), needed);
      }
      std::sort(needed.begin(), needed.end());
      needed.erase(std::unique(needed.begin(), needed.end()), needed.end());
      const auto to = later.first + static_cast<iterate_index>(number);
      for (const iterate_index from : needed) {
        if (from != to) found.push_back({from, to, next_sweep});
      }
      check_room(std::ssize(found));
    }
    return found;
  }

  [[nodiscard]] std::vector<dependence> expand(const phase& earlier, const phase& later,
                                               erased_descriptors& needs, bool next_sweep) const {
    std::vector<dependence> found;
    std::vector<std::int64_t> named(static_cast<std::size_t>(later.space.size()));
    std::vector<tiled_space::point> targets;
    for (iterate_index each = 0; each < earlier.space.size(); ++each) {
      targets.clear();
      needs.names(earlier.space.tile_at(each), targets);
      for (const tiled_space::point& position : targets) {
        if (!later.space.holds(position)) continue;
        found.push_back({earlier.first + each, later.index_of(position), next_sweep});
        ++named[found.back().to - later.first];
        check_room(std::ssize(found));
      }
    }
    for (iterate_index each = 0; each < named.size(); ++each) {
      const std::int64_t count = needs.count(later.space.tile_at(each));
      if (count == named[each]) continue;
      throw usage_error("the count of " + name_of(later.first + each) +
                        (count > named[each] ? " can never fill" : " would overflow") + ": it is " +
                        std::to_string(count) + ", but the tiles of " + earlier.name + " name it " +
                        std::to_string(named[each]) + " times");
    }
    return found;
  }

  /// Works out `satisfied_by`. Throws usage_error for a cycle.
  void compile() {
    // Each dependence also holds the other way round, a sweep later: no tile overwrites what a
    // neighbour has yet to read.
    all_ = declared_;
    for (const dependence& each : declared_) all_.push_back({each.to, each.from, true});
    for (iterate_index each = 0; each < size_; ++each) all_.push_back({each, each, true});
    std::sort(all_.begin(), all_.end());
    all_.erase(std::unique(all_.begin(), all_.end()), all_.end());
    starts_.assign(size_ + 1, 0);
    for (std::size_t at = 0; at < all_.size(); ++at) starts_[all_[at].from + 1] = at + 1;
    refuse_cycles();
  }

  [[nodiscard]] std::span<const dependence> dependences() const noexcept { return all_; }
  [[nodiscard]] std::span<const dependence> satisfied_by(iterate_index index) const noexcept {
    return dependences().subspan(starts_[index], starts_[index + 1] - starts_[index]);
  }

 private:
  /// `count` tile positions from `first`, which wrap past the last.
  struct tile_run {
    std::int64_t first = 0;
    std::int64_t count = 0;
  };
  struct tile_box {
    std::array<tile_run, max_rank> runs;
    [[nodiscard]] std::int64_t size() const noexcept {
      return runs[0].count * runs[1].count * runs[2].count;
    }
  };

  /// The tiles along dimension `d` that hold the points from `low` to `high`, both included.
  static tile_run covering(const tiled_space& space, std::size_t d, std::int64_t low,
                           std::int64_t high, bool periodic) noexcept {
    const std::int64_t extent = space.extent[d];
    if (periodic && high - low < extent) {
      low = (low % extent + extent) % extent;
      high = (high % extent + extent) % extent;
    } else if (periodic) {
      return {0, space.tiles[d]};
    } else {
      low = std::max<std::int64_t>(low, 0);
      high = std::min(high, extent - 1);
      if (low > high) return {};
    }
    const std::int64_t first = low / space.tile_extent[d];
    const std::int64_t last = high / space.tile_extent[d] + (high < low ? space.tiles[d] : 0);
    return {first, std::min(last - first + 1, space.tiles[d])};
  }

  /// The tiles of `earlier` that `region` covers from a tile of `later`.
  static tile_box reach(const tiled_space& earlier, const tiled_space& later, std::int64_t number,
                        const stencil::region& region, bool periodic) noexcept {
    __extension__ using wide = __int128;
    const tile<max_rank> reader = later.tile_at(number);
    tile_box box;
    for (std::size_t d = 0; d < max_rank; ++d) {
      const wide low = wide{reader.begin[d]} * earlier.extent[d] / later.extent[d];
      const wide high = (wide{reader.end[d]} * earlier.extent[d] - 1) / later.extent[d];
      box.runs[d] = covering(earlier, d, static_cast<std::int64_t>(low) + region.low[d],
                             static_cast<std::int64_t>(high) + region.high[d], periodic);
    }
    return box;
  }

  static void collect(const phase& earlier, const tile_box& box, std::vector<iterate_index>& into) {
    for (std::int64_t n = 0; n < box.size(); ++n) {
      tiled_space::point position{};
      std::int64_t rest = n;
      for (std::size_t d = max_rank; d-- > 0; rest /= box.runs[d].count) {
        position[d] = (box.runs[d].first + rest % box.runs[d].count) % earlier.space.tiles[d];
      }
      into.push_back(earlier.index_of(position));
    }
  }

  void refuse_cycles() const {
    enum class mark : std::uint8_t { unseen, on_path, cleared };
    std::vector<mark> marks(size_);
    std::vector<std::size_t> next = starts_;
    std::vector<iterate_index> path;
    const auto enter = [&](iterate_index index) {
      if (marks[index] == mark::on_path) {
        throw_cycle({std::find(path.begin(), path.end(), index), path.end()});
      }
      if (marks[index] == mark::cleared) return;
      marks[index] = mark::on_path;
      path.push_back(index);
    };
    for (iterate_index root = 0; root < size_; ++root) {
      for (enter(root); !path.empty();) {
        const iterate_index at = path.back();
        if (next[at] == starts_[at + 1]) {
          marks[at] = mark::cleared;
          path.pop_back();
        } else if (const dependence& edge = all_[next[at]++]; !edge.next_sweep) {
          enter(edge.to);
        }
      }
    }
  }

  [[noreturn]] void throw_cycle(std::span<const iterate_index> cycle) const {
    constexpr std::size_t most_named = 8;
    std::string text = "a loop's tiles form a cycle, so their counts can never fill: ";
    for (const iterate_index each : cycle.first(std::min(cycle.size(), most_named))) {
      text += name_of(each) + " -> ";
    }
    if (cycle.size() > most_named) text += std::to_string(cycle.size() - most_named) + " more -> ";
    throw usage_error(text + name_of(cycle.front()) +
                      "; declare a dependence on the previous sweep with carry, not precede");
  }

  std::vector<phase> phases_;
  iterate_index size_ = 0;
  std::vector<dependence> declared_;
  std::vector<dependence> all_;      // Sorted.
  std::vector<std::size_t> starts_;  // Where each tile's dependences begin in `all_`.
};

}  // namespace vms::detail
