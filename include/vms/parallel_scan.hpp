#pragma once

#include <algorithm>
#include <functional>
#include <iterator>
#include <optional>
#include <source_location>
#include <vector>

#include <vms/parallel_for.hpp>

namespace vms {
namespace detail {

/// With a block more than there are cores, all are busy in both passes: the first block is scanned
/// while the next are only summed, and then the others are scanned.
template <bool Inclusive, class T, class In, class Out, class Combine>
class scanner {
 public:
  scanner(In in, std::ptrdiff_t count, Out out, Combine& combine, const wait_limit& limit)
      : in_(in), out_(out), count_(count), combine_(combine), limit_(limit) {}

  /// Returns false if the limit came first.
  bool operator()(std::optional<T> initial, std::source_location site) {
    if (count_ == 0) return true;
    constexpr bool are_apart = std::is_lvalue_reference_v<std::iter_reference_t<Out>>;
    const std::ptrdiff_t workers =
        are_apart ? std::min<std::ptrdiff_t>(core_count(), count_ / least_block) : 1;
    if (workers < 2) return guard_.watch([&] { scan(0, count_, std::move(initial)); });
    const auto start_of = [&](std::ptrdiff_t block) {
      return block > workers ? count_ : count_ / (workers + 1) * block;
    };
    std::vector<std::optional<T>> sums(static_cast<std::size_t>(workers));
    const auto sum = sums.begin();
    return guard_.watch([&] {
      parallel_for(
          0, workers,
          [&](std::ptrdiff_t block) {
            sum[block].emplace(block == 0 ? scan(0, start_of(1), std::move(initial))
                                          : fold(start_of(block), start_of(block + 1)));
          },
          grain{1}, site);
      for (std::ptrdiff_t block = 1; block < workers; ++block)
        *sum[block] = combine_(*sum[block - 1], *sum[block]);
      parallel_for(
          0, workers,
          [&](std::ptrdiff_t block) {
            scan(start_of(block + 1), start_of(block + 2), std::move(sum[block]));
          },
          grain{1}, site);
    });
  }

 private:
  static constexpr std::ptrdiff_t least_block = std::is_trivially_copyable_v<T> ? 2048 : 32;

  /// Calls `step(from, to)` on stretches, between which it heeds the limit.
  template <class Step>
  void walk(std::ptrdiff_t first, std::ptrdiff_t last, Step step) const {
    while (first != last) {
      guard_.check();
      const std::ptrdiff_t end = first + std::min(last - first, 8 * least_block);
      step(std::exchange(first, end), end);
      plugin::give_way();
    }
  }

  [[nodiscard]] T fold(std::ptrdiff_t first, std::ptrdiff_t last) const {
    T total(in_[first]);
    walk(first + 1, last, [&](std::ptrdiff_t at, std::ptrdiff_t end) {
      T sum = std::move(total);
      for (const In in = in_; at != end; ++at) sum = combine_(std::move(sum), in[at]);
      total = std::move(sum);
    });
    return total;
  }

  T scan(std::ptrdiff_t first, std::ptrdiff_t last, std::optional<T> before) const {
    T total = before ? std::move(*before) : T(in_[first]);
    if (!before) out_[first++] = total;
    walk(first, last, [&](std::ptrdiff_t at, std::ptrdiff_t end) {
      T sum = std::move(total);
      const Out out = out_;
      for (const In in = in_; at != end; ++at) {
        if constexpr (Inclusive) {
          sum = combine_(std::move(sum), in[at]);
          out[at] = sum;
        } else {
          T next = combine_(sum, in[at]);
          out[at] = std::exchange(sum, std::move(next));
        }
      }
      total = std::move(sum);
    });
    return total;
  }

  In in_;
  Out out_;
  std::ptrdiff_t count_;
  Combine& combine_;
  const wait_limit& limit_;
  loop_guard guard_{limit_, on_error::go_on};
};

template <bool Inclusive, class T, class Input, class Output, class Combine>
bool scan_range(Input& input, Output& output, std::optional<T> initial, Combine& combine,
                const wait_limit& limit, std::source_location site) {
  const std::ptrdiff_t count = std::end(input) - std::begin(input);
  if (std::end(output) - std::begin(output) < count) {
    throw usage_error("a scan's output is shorter than its input; resize it first");
  }
  scanner<Inclusive, T, decltype(std::begin(input)), decltype(std::begin(output)), Combine> scan(
      std::begin(input), count, std::begin(output), combine, limit);
  return scan(std::move(initial), site);
}

}  // namespace detail

/// Sets each `output[i]` to the fold of the input up to and with `input[i]`, in the type of the
/// output's elements. The two may be one range. `combine` must be associative; the order is kept,
/// and on the same number of cores so is the grouping.
///
/// Returns false, with the output unfinished, if `limit` comes first. Throws usage_error if the
/// output is too short, and what `combine` throws. Blocks. Callable from VPs, tasks and plain
/// threads.
template <detail::indexable Input, detail::indexable Output, class Combine = std::plus<>>
bool parallel_inclusive_scan(Input&& input, Output&& output, Combine combine = {},
                             const wait_limit& limit = {},
                             std::source_location site = std::source_location::current()) {
  using value = std::iter_value_t<decltype(std::begin(output))>;
  return detail::scan_range<true, value>(input, output, std::nullopt, combine, limit, site);
}

/// The same, with the fold of `initial` and the input before `input[i]`.
template <detail::indexable Input, detail::indexable Output, class Combine = std::plus<>>
bool parallel_exclusive_scan(Input&& input, Output&& output,
                             std::iter_value_t<decltype(std::begin(output))> initial,
                             Combine combine = {}, const wait_limit& limit = {},
                             std::source_location site = std::source_location::current()) {
  return detail::scan_range<false, decltype(initial)>(input, output, std::move(initial), combine,
                                                      limit, site);
}

}  // namespace vms
