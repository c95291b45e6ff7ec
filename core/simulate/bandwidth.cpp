#include "simulate/bandwidth.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

namespace vms::core {
namespace {
constexpr double rounding_error = 1e-9;
constexpr double longest_transfer = 1e17;  // Three years, far below what a duration holds.
}  // namespace

bandwidth::bandwidth(int nodes) : nodes_(nodes), pipes_(link(nodes, 0)) {}

void bandwidth::start(int core, int node, std::span<const double> bytes, instant now,
                      duration least, limits capacity) {
  advance(now);
  capacity_ = capacity;
  const double total = std::reduce(bytes.begin(), bytes.end());
  transfer added{core, total, total / static_cast<double>(std::max(least, 1ns).count()), 0, {}};
  for (int from = 0; from < nodes_; ++from) {
    const double part = bytes.begin()[from] / total;
    if (part < 1e-6) continue;
    added.uses.push_back({static_cast<std::size_t>(from), part});
    if (from != node) added.uses.push_back({link(from, node), part});
  }
  for (const auto [index, part] : added.uses) pipes_[index].carried += counts ? total * part : 0;
  transfers_.push_back(std::move(added));
  is_stale_ = true;
}

int bandwidth::end_next() {
  advance(next_end());
  std::swap(transfers_[next_], transfers_.back());
  const int core = transfers_.back().core;
  transfers_.pop_back();
  is_stale_ = true;
  return core;
}

duration bandwidth::least_time() const noexcept {
  double longest = 0;
  for (std::size_t index = 0; index < pipes_.size(); ++index) {
    if (pipes_[index].carried != 0)
      longest = std::max(longest, pipes_[index].carried / capacity_of(index));
  }
  return duration(static_cast<duration::rep>(std::min(longest, longest_transfer)));
}

void bandwidth::forget_counts() noexcept {
  for (pipe& each : pipes_) {
    each.saturated = {};
    each.carried = 0;
  }
}

void bandwidth::advance(instant now) {
  if (now <= now_) return;
  if (is_stale_) share();
  const duration passed = now - std::exchange(now_, now);
  for (transfer& each : transfers_) {
    each.left = std::max(each.left - each.rate * static_cast<double>(passed.count()), 0.0);
  }
  for (const std::size_t each : used_) {
    if (counts && pipes_[each].is_full) pipes_[each].saturated += passed;
  }
}

void bandwidth::share() {
  is_stale_ = false;
  for (const std::size_t each : used_) pipes_[each].is_used = false;
  used_.clear();
  for (transfer& each : transfers_) {
    each.rate = 0;
    for (const auto [index, part] : each.uses) {
      pipe& used = pipes_[index];
      if (!used.is_used) {
        used = {capacity_of(index), 0, false, true, used.saturated, used.carried};
        used_.push_back(index);
      }
      used.weight += part;
    }
  }
  for (std::size_t open = transfers_.size(); open != 0;) open -= fix_slowest();

  next_end_ = never;
  for (const transfer& each : transfers_) {
    const double time = std::min(std::ceil(each.left / each.rate), longest_transfer);
    const instant end = now_ + duration(static_cast<duration::rep>(time));
    if (end >= next_end_) continue;
    next_end_ = end;
    next_ = static_cast<std::size_t>(&each - transfers_.data());
  }
}

std::size_t bandwidth::fix_slowest() noexcept {
  const auto level_of = [](const pipe& each) {
    return each.weight > rounding_error ? std::max(each.spare / each.weight, rounding_error)
                                        : std::numeric_limits<double>::infinity();
  };
  double level = std::numeric_limits<double>::infinity();
  for (const std::size_t each : used_) level = std::min(level, level_of(pipes_[each]));

  std::size_t count = 0;
  const auto fix = [&](transfer& each, double rate) {
    each.rate = rate;
    for (const auto [index, part] : each.uses) {
      pipes_[index].spare -= rate * part;
      pipes_[index].weight -= part;
    }
    ++count;
  };
  // What a transfer does not want raises the level for the others, so those come first.
  for (transfer& each : transfers_) {
    if (each.rate == 0 && each.most_rate <= level) fix(each, each.most_rate);
  }
  if (count != 0) return count;

  for (const std::size_t each : used_) {
    if (level_of(pipes_[each]) <= level * (1 + rounding_error)) pipes_[each].is_full = true;
  }
  const auto is_full = [this](const use& each) { return pipes_[each.pipe].is_full; };
  for (transfer& each : transfers_) {
    if (each.rate == 0 && std::ranges::any_of(each.uses, is_full)) fix(each, level);
  }
  return count;
}

}  // namespace vms::core
