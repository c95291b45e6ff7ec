// How a loop is cut into pieces, and how those are run when the core does not deal them.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstddef>
#include <exception>
#include <limits>
#include <memory>
#include <optional>
#include <source_location>
#include <type_traits>
#include <utility>

#include <vms/detail/deal.hpp>
#include <vms/on_error.hpp>
#include <vms/parallel_invoke.hpp>
#include <vms/plugin/task.hpp>
#include <vms/runtime.hpp>

namespace vms::detail {

/// The indices that two bounds spell, whatever their signs.
template <class Index>
struct index_span {
  template <class First, class Last>
  index_span(First from, Last to) : first(static_cast<Index>(from)) {
    // The sign promotes characters and truth values, which std::cmp_less refuses.
    if (!std::cmp_less(+from, +to)) return;
    if (std::is_unsigned_v<Index> && std::cmp_less(+from, 0)) {
      throw usage_error(
          "a loop starts below zero and its end is unsigned; give both bounds a signed type, as "
          "std::ssize does");
    }
    count = static_cast<std::size_t>(to) - static_cast<std::size_t>(from);
  }

  Index operator[](std::size_t offset) const noexcept {
    return static_cast<Index>(static_cast<std::size_t>(first) + offset);
  }

  Index first;
  std::size_t count = 0;
};

/// Ends a loop early, by throwing from each of its parts that goes on.
class loop_guard {
 public:
  loop_guard(const wait_limit& limit, on_error policy) noexcept : limit_(limit), policy_(policy) {}

  void check() const {
    if (has_failed_.load(std::memory_order_relaxed) ||
        status_of(limit_, driver_time) != wait_status::done) {
      throw range_abandoned{};
    }
  }

  template <class Body, class... Indices>
  decltype(auto) iterate(Body& body, Indices... indices) {
    check();
    try {
      return body(indices...);
    } catch (...) {
      if (!has_error_.exchange(true, std::memory_order_relaxed)) error_ = std::current_exception();
      if (policy_ == on_error::skip_the_rest) has_failed_.store(true, std::memory_order_relaxed);
      throw;
    }
  }

  /// Calls `loop`, and returns whether it ran to its end. An error outranks the early end.
  template <class Loop>
  bool watch(const Loop& loop) {
    try {
      return loop(), true;
    } catch (const range_abandoned&) {
      if (error_) std::rethrow_exception(error_);
      return false;
    }
  }

 private:
  const wait_limit& limit_;
  on_error policy_;
  std::atomic<bool> has_failed_{false};
  std::atomic<bool> has_error_{false};
  std::exception_ptr error_;
};

/// A loop of `count` iterations, in pieces of `piece`.
struct loop_shape {
  loop_shape(std::size_t iterations, std::size_t grain, std::source_location from)
      : count(iterations), piece(grain), by_default(grain == 0), site(from) {
    if (!by_default) return;
    const auto cores = static_cast<std::size_t>(core_count());
    piece = (count - 1) / (cores == 1 ? 1 : 8 * cores) + 1;
  }

  [[nodiscard]] std::size_t pieces() const noexcept { return (count - 1) / piece + 1; }
  /// How many of `length` iterations go to the first half of a split.
  [[nodiscard]] std::size_t half_of(std::size_t length) const noexcept {
    return ((length - 1) / piece + 1) / 2 * piece;
  }

  /// For the core to deal `units` among the masters, to `run(first, last)`.
  template <class Run>
  index_range range_of(std::size_t units, std::size_t unit_piece, const Run& run) const {
    const auto erased = [](const void* body, std::size_t first, std::size_t last) {
      (*static_cast<const Run*>(body))(first, last);
    };
    return {erased, &run, units, unit_piece, by_default, pack(site)};
  }

  std::size_t count;
  std::size_t piece;
  bool by_default;
  std::source_location site;
  loop_guard* guard = nullptr;
};

inline dealt deal(const index_range& range) { return deal(linkage<spawn_api>::link, range); }

enum class halves { in_turn, spawned, hinted };

inline halves halves_after(dealt refusal) noexcept {
  return refusal == dealt::to_the_scheduler ? halves::hinted : halves::spawned;
}

/// Halves a loop down to its pieces, calls `leaf(first, last)` on each, and folds their results in
/// order.
template <class Leaf, class Combine>
struct piece_tree {
  using result = std::invoke_result_t<const Leaf&, std::size_t, std::size_t>;

  result operator()(std::size_t first, std::size_t last) const {
    if (last - first <= shape.piece) return leaf(first, last);
    if (shape.guard != nullptr && how != halves::in_turn) shape.guard->check();
    const std::size_t middle = first + shape.half_of(last - first);
    if constexpr (std::is_void_v<result>) {
      both([&] { (*this)(first, middle); }, [&] { (*this)(middle, last); }, {first, middle, last});
    } else {
      std::optional<result> left;
      std::optional<result> right;
      both([&] { left.emplace((*this)(first, middle)); },
           [&] { right.emplace((*this)(middle, last)); }, {first, middle, last});
      return combine(std::move(*left), std::move(*right));
    }
  }

  template <class Left, class Right>
  void both(Left left, Right right, const std::array<std::size_t, 3>& bounds) const {
    if (how == halves::spawned)
      return parallel_invoke(std::move(left), std::move(right), shape.site);
    if (how == halves::hinted) return with_hints(left, right, bounds);
    left();
    right();
  }

  template <class Left, class Right>
  [[gnu::noinline]] void with_hints(Left& left, Right& right,
                                    const std::array<std::size_t, 3>& bounds) const {
    std::array branches{requested_branch(left), requested_branch(right)};
    const auto advise = [&](std::size_t index, vms_hints& hints) {
      hint_as_dealt(hints, bounds.at(index), bounds.at(index + 1), shape.count);
    };
    invoke_by_request(branches, advise, shape.site);
  }

  const loop_shape& shape;
  halves how;
  const Leaf& leaf;
  Combine& combine;
};

template <class Leaf, class Combine>
auto over_pieces(const loop_shape& shape, halves how, const Leaf& leaf, Combine&& combine) {
  return piece_tree<Leaf, std::remove_reference_t<Combine>>{shape, how, leaf, combine}(0,
                                                                                       shape.count);
}

/// Calls `whole` where a task could run: on a master, with a task's stack.
template <class Whole>
void as_a_task(const Whole& whole, std::source_location site) {
  if (has_stack_to_spare()) return whole();
  if (!run_as_task(linkage<spawn_api>::link, function_ref(whole), pack(site)))
    parallel_invoke(
        whole, [] {}, site);
}

/// Calls `run(first, last)` on parts of the loop that cover it.
template <class Run>
void run_loop(const loop_shape& shape, const Run& run) {
  // A lone core's one piece is dealt too, so that it gives way between its chunks.
  const bool is_whole = shape.count <= shape.piece;
  const index_range range = shape.range_of(shape.count, shape.piece, run);
  const dealt outcome =
      is_whole && (!shape.by_default || shape.count == 1) ? dealt::not_at_all : deal(range);
  if (outcome == dealt::wholly) return;
  if (is_whole) return as_a_task([&] { run(0, shape.count); }, shape.site);
  const undealt_timer timed(range);
  over_pieces(shape, halves_after(outcome), run, nullptr);
}

/// Folds `fold(first, last)` over parts of the loop. The parts and their grouping depend only on
/// its shape, so they are fixed before any is dealt.
template <class T, class Fold, class Combine>
T reduce_loop(const loop_shape& shape, const Fold& fold, Combine& combine) {
  if (shape.count <= shape.piece) {
    std::optional<T> whole;
    as_a_task([&] { whole.emplace(fold(0, shape.count)); }, shape.site);
    return std::move(*whole);
  }
  if (!has_stack_to_spare()) {
    std::optional<T> whole;
    const auto again = [&] { whole.emplace(reduce_loop<T>(shape, fold, combine)); };
    if (run_as_task(linkage<spawn_api>::link, function_ref(again), pack(shape.site)))
      return std::move(*whole);
  }
  // A small result costs little to keep, so its pieces have parts, which share uneven work better.
  constexpr bool is_small = std::is_trivially_copyable_v<T> && sizeof(T) <= 32;
  const std::size_t parts = is_small && shape.by_default && shape.piece >= 256 ? 8 : 1;
  const auto fold_part = [&](std::size_t part) {
    const std::size_t start = part / parts * shape.piece;
    const std::size_t length = std::min(shape.piece, shape.count - start);
    const std::size_t step = (length - 1) / parts + 1;
    const std::size_t first = std::min(part % parts * step, length);
    const std::size_t last = std::min(first + step, length);
    return first != last ? std::optional<T>(fold(start + first, start + last)) : std::nullopt;
  };
  const auto fold_pieces = [&](halves how, const auto& result_of) {
    const auto leaf = [&](std::size_t first, std::size_t /*last*/) {
      std::size_t part = first / shape.piece * parts;
      T folded = *result_of(part);
      while (++part % parts != 0) {
        if (std::optional<T> next = result_of(part)) {
          folded = combine(std::move(folded), std::move(*next));
        }
      }
      return folded;
    };
    return over_pieces(shape, how, leaf, combine);
  };
  // With a fine grain, the results of all the pieces would take too much room.
  constexpr std::size_t most_kept = 32768;
  if (!shape.by_default && shape.pieces() > most_kept / sizeof(T)) {
    return fold_pieces(halves_after(deal(shape.range_of(0, 1, [](std::size_t, std::size_t) {}))),
                       fold_part);
  }

  const std::size_t count = shape.pieces() * parts;
  std::array<std::optional<T>, 2048 / sizeof(std::optional<T>)> near;
  const auto far = count > near.size() ? std::make_unique<std::optional<T>[]>(count)
                                       : nullptr;  // NOLINT(modernize-avoid-c-arrays)
  std::optional<T>* const results = far ? far.get() : near.data();
  const auto fill = [&, results](std::size_t first, std::size_t last) {
    for (; first != last; ++first) {
      if (std::optional<T> folded = fold_part(first)) results[first].emplace(std::move(*folded));
    }
  };
  const index_range range = shape.range_of(count, parts, fill);
  if (const dealt outcome = deal(range); outcome != dealt::wholly) {
    const undealt_timer timed(range);
    return fold_pieces(halves_after(outcome), fold_part);
  }
  return fold_pieces(is_small ? halves::in_turn : halves::spawned,
                     [results](std::size_t part) { return std::move(results[part]); });
}

}  // namespace vms::detail
