// The error rates of the verdicts, on samples whose truth is known.
#include "results/ratio.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <random>

namespace vms::cli {
namespace {

constexpr int comparisons = 1000;

struct noise {
  const char* name;
  double deviation;   // Of a time's logarithm.
  double spikes = 0;  // The share of runs that take up to three times as long.
  double drift = 0;   // The deviation of what a whole round shares.
};
constexpr noise calm{"calm", 0.01};
constexpr noise noisy{"noisy", 0.1};
constexpr noise spiky{"spiky", 0.05, 0.1};
constexpr noise drifting{"drifting", 0.05, 0, 0.3};

/// The standard's distributions differ between libraries, and its engines do not.
class synthetic_machine {
 public:
  explicit synthetic_machine(noise kind) : kind_(kind) {}

  std::vector<std::vector<double>> interleaved(const std::vector<double>& truths, int runs) {
    std::vector<std::vector<double>> times(truths.size());
    for (int round = 0; round < runs; ++round) {
      const double shared = kind_.drift * normal();
      for (std::size_t each = 0; each < truths.size(); ++each) {
        const double spike = uniform() < kind_.spikes ? 1 + 2 * uniform() : 1;
        times[each].push_back(truths[each] * spike * std::exp(shared + kind_.deviation * normal()));
      }
    }
    return times;
  }

 private:
  double uniform() { return (static_cast<double>(engine_()) + 0.5) / 0x1p32; }
  double normal() {
    const double radius = std::sqrt(-2 * std::log(uniform()));
    return radius * std::cos(2 * std::numbers::pi * uniform());
  }

  noise kind_;
  std::mt19937 engine_{1};
};

/// How often the last candidate gets `wanted`, when it is held against the fastest.
double rate_of(verdict wanted, noise kind, const std::vector<double>& truths, int runs) {
  synthetic_machine machine(kind);
  int count = 0;
  for (int trial = 0; trial < comparisons; ++trial) {
    const auto times = machine.interleaved(truths, runs);
    const auto& best = *std::ranges::min_element(times, {}, &median_of);
    const verdict found = &best == &times.back()
                              ? verdict::fastest
                              : verdict_on(paired_ratio(times.back(), best, truths.size() - 1));
    count += found == wanted ? 1 : 0;
  }
  return count / double{comparisons};
}

TEST(interval, holds_the_true_ratio_19_times_in_20) {
  for (const noise kind : {noisy, spiky, drifting}) {
    for (const int runs : {3, 5, 20}) {
      synthetic_machine machine(kind);
      int paired = 0;
      int unpaired = 0;
      const auto holds = [](const ratio& found) { return found.low <= 1.3 && 1.3 <= found.high; };
      for (int trial = 0; trial < comparisons; ++trial) {
        const auto times = machine.interleaved({1.3, 1, 1}, runs);
        paired += holds(paired_ratio(times[0], times[1])) ? 1 : 0;
        unpaired += holds(unpaired_ratio(times[0], machine.interleaved({1}, runs)[0])) ? 1 : 0;
      }
      EXPECT_GE(paired, 0.93 * comparisons) << kind.name << ", " << runs << " runs";
      EXPECT_GE(unpaired, 0.93 * comparisons) << kind.name << ", " << runs << " runs";
    }
  }
}

TEST(verdicts, seldom_call_an_equal_candidate_slower) {
  for (const noise kind : {noisy, spiky, drifting}) {
    for (const int runs : {2, 5, 20}) {
      for (const std::size_t candidates : {2, 9}) {
        EXPECT_LE(rate_of(verdict::slower, kind, std::vector(candidates, 1.0), runs), 0.05)
            << kind.name << ", " << runs << " runs of " << candidates;
      }
    }
  }
}

TEST(verdicts, seldom_call_30_percent_noise_and_grow_surer_with_more_runs) {
  for (const noise kind : {noisy, spiky, drifting}) {
    for (const int runs : {2, 5, 20}) {
      EXPECT_LE(rate_of(verdict::within_noise, kind, {1, 1.3}, runs), 0.01)
          << kind.name << ", " << runs << " runs";
    }
    const double with_many = rate_of(verdict::slower, kind, {1, 1.3}, 20);
    EXPECT_GE(with_many, 0.95) << kind.name;
    EXPECT_GT(with_many, rate_of(verdict::slower, kind, {1, 1.3}, 3)) << kind.name;
  }
}

TEST(verdicts, call_a_tie_only_on_evidence) {
  EXPECT_GE(rate_of(verdict::too_few_runs, noisy, {1, 1}, 2), 0.4);  // In half, it is the fastest.
  EXPECT_LE(rate_of(verdict::too_few_runs, noisy, {1, 1}, 60), 0.02);
  EXPECT_LE(rate_of(verdict::too_few_runs, calm, {1, 1}, 5), 0.01);
  EXPECT_EQ(verdict_on(paired_ratio({2}, {1})), verdict::too_few_runs);
  EXPECT_EQ(verdict_on(paired_ratio({1.01, 1.01}, {1, 1})), verdict::within_noise);
  EXPECT_EQ(verdict_on(paired_ratio({0, 0}, {0, 0})), verdict::within_noise);
}

TEST(interval, is_students_on_the_logarithms) {
  // The logarithms of the ratios are 0.1, 0.2 and 0.3, and t for two degrees of freedom is 4.303.
  const ratio found = paired_ratio({std::exp(0.1), std::exp(0.2), std::exp(0.3)}, {1, 1, 1});
  EXPECT_NEAR(std::log(found.value), 0.2, 1e-9);
  EXPECT_NEAR(std::log(found.low), 0.2 - 0.4303 / std::sqrt(3), 1e-4);
  EXPECT_NEAR(std::log(found.high), 0.2 + 0.4303 / std::sqrt(3), 1e-4);
}

}  // namespace
}  // namespace vms::cli
