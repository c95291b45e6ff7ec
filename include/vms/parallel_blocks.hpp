// Loops whose bodies get a block of indices, in one dimension or two.
#pragma once

#include <algorithm>
#include <concepts>
#include <optional>
#include <source_location>

#include <vms/parallel_for.hpp>

namespace vms {
namespace detail {

template <class How>
concept loop_manner = std::same_as<How, grain> || std::same_as<How, loop_options>;

inline std::size_t grain_of(grain how) noexcept { return how.size; }
inline std::size_t grain_of(const loop_options& how) noexcept { return how.grain; }

template <class Index>
struct line_blocks {
  [[nodiscard]] std::size_t units() const noexcept { return span.count; }

  /// Calls `visit(bounds...)` for each block that these units make.
  template <class Visit>
  void each(std::size_t from, std::size_t to, const Visit& visit) const {
    visit(span[from], span[to]);
  }

  index_span<Index> span;
  std::size_t grain;
};

/// A unit is a whole row if there are enough of those, and otherwise a tile.
template <class Index>
class plane_blocks {
 public:
  plane_blocks(index_span<Index> rows, index_span<Index> columns, std::size_t side)
      : rows_(rows), columns_(columns) {
    if (rows.count == 0 || columns.count == 0) return;
    const std::size_t enough = 8 * static_cast<std::size_t>(core_count());
    height_ = std::max<std::size_t>(side, 1);
    width_ = side != 0 ? side : parts(columns.count, parts(enough, rows.count));
    across_ = parts(columns.count, width_);
    joins_rows_ = side == 0 && across_ == 1;
    if (__builtin_mul_overflow(parts(rows.count, height_), across_, &units_)) {
      throw usage_error("a two-dimensional loop has more than 2^64 tiles; give it a larger grain");
    }
  }

  [[nodiscard]] std::size_t units() const noexcept { return units_; }

  template <class Visit>
  void each(std::size_t from, std::size_t to, const Visit& visit) const {
    if (joins_rows_) return visit(rows_[from], rows_[to], columns_[0], columns_[columns_.count]);
    for (; from != to; ++from) {
      const std::size_t top = from / across_ * height_;
      const std::size_t left = from % across_ * width_;
      visit(rows_[top], rows_[top + std::min(height_, rows_.count - top)], columns_[left],
            columns_[left + std::min(width_, columns_.count - left)]);
    }
  }

  static constexpr std::size_t grain = 0;

 private:
  static std::size_t parts(std::size_t whole, std::size_t part) noexcept {
    return (whole - 1) / part + 1;
  }

  index_span<Index> rows_;
  index_span<Index> columns_;
  std::size_t height_ = 1;
  std::size_t width_ = 1;
  std::size_t across_ = 1;
  std::size_t units_ = 0;
  bool joins_rows_ = false;
};

/// Calls `loop(shape, body)`, with a body that heeds the options, unless there are no blocks. With
/// options, returns whether it ran to its end.
template <class Blocks, class Body, class How, class Loop>
auto over_blocks(const Blocks& blocks, Body& body, const How& how, std::source_location site,
                 const Loop& loop) {
  if constexpr (std::same_as<How, grain>) {
    if (blocks.units() != 0) loop(loop_shape(blocks.units(), blocks.grain, site), body);
  } else {
    if (blocks.units() == 0) return true;
    loop_guard guard(how.limit, how.on_error);
    loop_shape shape(blocks.units(), blocks.grain, site);
    shape.guard = &guard;
    const auto guarded = [&](auto... bounds) -> decltype(auto) {
      return guard.iterate(body, bounds...);
    };
    return guard.watch([&] { loop(shape, guarded); });
  }
}

template <class Blocks, class Body, class How>
auto for_blocks(const Blocks& blocks, Body& body, const How& how, std::source_location site) {
  return over_blocks(blocks, body, how, site, [&](const loop_shape& shape, auto& call) {
    run_loop(shape, [&](std::size_t from, std::size_t to) {
      blocks.each(from, to, [&](auto... bounds) { call(bounds...); });
    });
  });
}

template <class Blocks, class T, class Fold, class Combine, class How>
auto reduce_blocks(const Blocks& blocks, T initial, Fold& fold, Combine& combine, const How& how,
                   std::source_location site) {
  std::optional<T> result(std::in_place, std::move(initial));
  const auto append = [&](std::optional<T>& to, T next) {
    if (!to) return static_cast<void>(to.emplace(std::move(next)));
    *to = combine(std::move(*to), std::move(next));
  };
  const auto loop = [&](const loop_shape& shape, auto& call) {
    const auto fold_units = [&](std::size_t from, std::size_t to) {
      std::optional<T> folded;
      blocks.each(from, to, [&](auto... bounds) { append(folded, T(call(bounds...))); });
      return T(std::move(*folded));
    };
    append(result, reduce_loop<T>(shape, fold_units, combine));
  };
  if constexpr (std::same_as<How, grain>) {
    over_blocks(blocks, fold, how, site, loop);
    return T(std::move(*result));
  } else {
    if (!over_blocks(blocks, fold, how, site, loop)) result.reset();
    return result;
  }
}

}  // namespace detail

/// As parallel_for, but calls `body(from, to)` on blocks that cover the range, none of them empty
/// or larger than a grain. With loop_options, the limit is tested before each block, and it returns
/// whether all ran.
template <std::integral First, std::integral Last, class Body, detail::loop_manner How = grain,
          class Index = std::common_type_t<First, Last>>
  requires std::invocable<Body&, Index, Index>
auto parallel_for_blocks(First first, Last last, Body&& body, const How& how = {},
                         std::source_location site = std::source_location::current()) {
  return detail::for_blocks(detail::line_blocks<Index>{{first, last}, detail::grain_of(how)}, body,
                            how, site);
}

/// The same in two dimensions, with `body(top, bottom, left, right)`. Blocks are whole rows where
/// there are enough of those. A grain makes them tiles of that side instead.
template <std::integral Top, std::integral Bottom, std::integral Left, std::integral Right,
          class Body, detail::loop_manner How = grain,
          class Index = std::common_type_t<Top, Bottom, Left, Right>>
  requires std::invocable<Body&, Index, Index, Index, Index>
auto parallel_for_blocks(Top top, Bottom bottom, Left left, Right right, Body&& body,
                         const How& how = {},
                         std::source_location site = std::source_location::current()) {
  return detail::for_blocks(
      detail::plane_blocks<Index>({top, bottom}, {left, right}, detail::grain_of(how)), body, how,
      site);
}

/// As parallel_reduce, but folds each block's `fold(from, to)`. With loop_options, it returns an
/// optional, which is empty if the loop ended early.
template <std::integral First, std::integral Last, class T, class Fold, class Combine,
          detail::loop_manner How = grain, class Index = std::common_type_t<First, Last>>
  requires std::invocable<Fold&, Index, Index>
auto parallel_reduce_blocks(First first, Last last, T initial, Fold&& fold, Combine&& combine,
                            const How& how = {},
                            std::source_location site = std::source_location::current()) {
  return detail::reduce_blocks(detail::line_blocks<Index>{{first, last}, detail::grain_of(how)},
                               std::move(initial), fold, combine, how, site);
}

/// The same in two dimensions. Blocks are folded from left to right, and then downwards.
template <std::integral Top, std::integral Bottom, std::integral Left, std::integral Right, class T,
          class Fold, class Combine, detail::loop_manner How = grain,
          class Index = std::common_type_t<Top, Bottom, Left, Right>>
  requires std::invocable<Fold&, Index, Index, Index, Index>
auto parallel_reduce_blocks(Top top, Bottom bottom, Left left, Right right, T initial, Fold&& fold,
                            Combine&& combine, const How& how = {},
                            std::source_location site = std::source_location::current()) {
  return detail::reduce_blocks(
      detail::plane_blocks<Index>({top, bottom}, {left, right}, detail::grain_of(how)),
      std::move(initial), fold, combine, how, site);
}

}  // namespace vms
