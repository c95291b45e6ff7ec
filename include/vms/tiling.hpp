// The spaces that vms::iterate loops over, and the stencils that connect them.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <string>
#include <vector>

#include <vms/error.hpp>
#include <vms/plugin/abi.h>

namespace vms {

/// A point, or the position of a tile. The last dimension varies fastest.
template <std::size_t Rank>
using coordinates = std::array<std::int64_t, Rank>;

/// What one call of a phase's body works on: the points from `begin` up to, but without, `end`.
template <std::size_t Rank>
struct tile {
  coordinates<Rank> begin;
  coordinates<Rank> end;
  coordinates<Rank> position;  ///< Counted in tiles.
  std::int64_t sweep;          ///< From 0 in each run.
};

namespace detail {

inline constexpr std::size_t max_rank = 3;
inline constexpr std::int64_t max_extent = std::int64_t{1} << 40;
inline constexpr std::int64_t max_tiles = std::int64_t{1} << 22;

/// A tiling of any rank. Dimensions that it lacks have one point.
struct tiled_space {
  using point = coordinates<max_rank>;

  std::size_t rank = 0;
  point extent{1, 1, 1};
  point tile_extent{1, 1, 1};
  point tiles{1, 1, 1};

  [[nodiscard]] std::int64_t size() const noexcept { return tiles[0] * tiles[1] * tiles[2]; }
  [[nodiscard]] bool holds(const point& position) const noexcept {
    return std::equal(position.begin(), position.end(), tiles.begin(),
                      [](std::int64_t at, std::int64_t count) { return at >= 0 && at < count; });
  }
  [[nodiscard]] std::int64_t number_of(const point& position) const noexcept {
    return (position[0] * tiles[1] + position[1]) * tiles[2] + position[2];
  }
  [[nodiscard]] tile<max_rank> tile_at(std::int64_t number, std::int64_t sweep = 0) const noexcept {
    tile<max_rank> found{{}, {1, 1, 1}, {}, sweep};
    for (std::size_t d = rank; d-- > 0; number /= tiles[d]) {
      found.position[d] = number % tiles[d];
      found.begin[d] = found.position[d] * tile_extent[d];
      found.end[d] = std::min(found.begin[d] + tile_extent[d], extent[d]);
    }
    return found;
  }
  bool operator==(const tiled_space&) const = default;
};

/// Drops dimensions, or adds ones that are 0.
template <std::size_t To, std::size_t From>
coordinates<To> with_rank(const coordinates<From>& given) noexcept {
  coordinates<To> result{};
  std::copy_n(given.begin(), std::min(To, From), result.begin());
  return result;
}

template <std::size_t To>
tile<To> with_rank(const tile<max_rank>& given) noexcept {
  return {with_rank<To>(given.begin), with_rank<To>(given.end), with_rank<To>(given.position),
          given.sweep};
}

VMS_API std::int64_t in_range(const char* what, std::int64_t value, std::int64_t least,
                              std::int64_t most);

class iterate_plan;

}  // namespace detail

class iterate;

/// A space of one to three dimensions, cut into tiles. Those at the far edges may be smaller.
template <std::size_t Rank>
class tiling {
  static_assert(Rank >= 1 && Rank <= detail::max_rank, "a tiling has one to three dimensions");

 public:
  /// Throws usage_error for a negative extent, an empty tile, an extent past 2^40, or more than
  /// 2^22 tiles.
  tiling(const coordinates<Rank>& extent, const coordinates<Rank>& tile_extent) {
    using detail::in_range;
    space_.rank = Rank;
    for (std::size_t d = 0; d < Rank; ++d) {
      space_.extent[d] = in_range("a tiling's extent", extent[d], 0, detail::max_extent);
      space_.tile_extent[d] = in_range("a tile's extent", tile_extent[d], 1, detail::max_extent);
      space_.tiles[d] = (extent[d] + tile_extent[d] - 1) / tile_extent[d];
      in_range("the number of tiles", space_.size(), 0, detail::max_tiles);
    }
  }

  [[nodiscard]] coordinates<Rank> extent() const noexcept {
    return detail::with_rank<Rank>(space_.extent);
  }
  /// How many tiles lie along each dimension.
  [[nodiscard]] coordinates<Rank> tiles() const noexcept {
    return detail::with_rank<Rank>(space_.tiles);
  }

 private:
  friend class iterate;
  detail::tiled_space space_;
};

/// The points of an earlier phase that a point of a later one needs, as offsets from itself. Where
/// the two spaces differ in extent, as grid levels do, the point is first scaled to the earlier
/// space. Offsets that lead past an edge are dropped. A radius or offset past 2^40, or a negative
/// radius, throws usage_error.
class stencil {
 public:
  /// The same point.
  static stencil point() { return box(0); }
  /// Up to `radius` points along each axis, with no diagonals.
  VMS_API static stencil star(std::int64_t radius = 1);
  /// Up to `radius` points in every direction.
  VMS_API static stencil box(std::int64_t radius = 1);
  /// Every point.
  static stencil all() { return box(detail::max_extent); }
  /// Just these, such as `{{-1, 0}, {0, -1}}`. Each has a number for each dimension.
  VMS_API static stencil offsets(std::initializer_list<std::initializer_list<std::int64_t>> listed);

  /// The same stencil, with offsets that wrap around the edges.
  [[nodiscard]] VMS_API stencil periodic() const;

 private:
  friend class detail::iterate_plan;

  struct region {
    detail::tiled_space::point low{};
    detail::tiled_space::point high{};
    std::size_t rank = 0;  // 0 fits any.
  };

  stencil() = default;

  std::vector<region> regions_;
  bool periodic_ = false;
};

}  // namespace vms
