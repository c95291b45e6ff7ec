// Sorts and scans, called from `main`, and a team's barrier. An operation is one element, or one
// barrier.
#include <algorithm>
#include <numeric>
#include <random>

#include <vms/parallel_scan.hpp>
#include <vms/parallel_sort.hpp>
#include <vms/team.hpp>

#include "../row.hpp"

#ifdef VMS_WITH_TBB
#include <tbb/parallel_scan.h>
#include <tbb/parallel_sort.h>
#include <tbb/task_arena.h>
#endif

namespace vms::bench {
namespace {

/// Times `change` on a fresh copy of the input, three times, and keeps the last.
template <class T, class Change>
void measure_on(trial& run, const std::vector<T>& input, const std::vector<T>& expected,
                Change change) {
  std::vector<T> values;
  for (int round = 0; round < 3; ++round) {
    values = input;
    const auto start = std::chrono::steady_clock::now();
    change(values);
    const std::chrono::duration<double, std::nano> took = std::chrono::steady_clock::now() - start;
    run.record(took.count() / static_cast<double>(values.size()));
    check(values == expected, "the elements");
  }
}

/// `key(position, random number)` makes the input.
template <class Key>
bool add_sort(const std::string& name, std::size_t count, Key key) {
  const auto sort_with = [=](trial& run, auto sort) {
    std::mt19937 random(1);  // NOLINT(cert-msc32-c,cert-msc51-cpp): every contender gets the same.
    std::vector<decltype(key(0, 0))> input;
    input.reserve(count);
    for (std::uint32_t at = 0; at < count; ++at)
      input.push_back(key(at, static_cast<std::uint32_t>(random())));
    auto expected = input;
    std::ranges::sort(expected);
    measure_on(run, input, expected, sort);
  };
  return add_row({name,
                  [=](trial& run) {
                    run.beside_vms([&] { sort_with(run, [](auto& all) { parallel_sort(all); }); });
                  },
                  {{"oneTBB", VMS_IF_TBB([=](trial& run) {
                      tbb::task_arena(run.cores()).execute([&] {
                        sort_with(run, [](auto& all) { tbb::parallel_sort(all); });
                      });
                    })}},
                  false});
}

using numbers = std::vector<std::int64_t>;

void scan_with(trial& run, void (*scan)(numbers&)) {
  const numbers input(1'000'000, 3);
  numbers expected = input;
  std::inclusive_scan(input.begin(), input.end(), expected.begin());
  measure_on(run, input, expected, scan);
}

#ifdef VMS_WITH_TBB
void scan_on_tbb(numbers& all) {
  const auto pass = [cells = all.data()](const tbb::blocked_range<std::size_t>& range,
                                         std::int64_t sum, bool is_final) {
    if (!is_final) return std::accumulate(cells + range.begin(), cells + range.end(), sum);
    std::inclusive_scan(cells + range.begin(), cells + range.end(), cells + range.begin(),
                        std::plus<>(), sum);
    return cells[range.end() - 1];
  };
  tbb::parallel_scan(tbb::blocked_range<std::size_t>(0, all.size()), std::int64_t{0}, pass,
                     std::plus<>());
}
#endif

constexpr int barriers = 50'000;

void barriers_on_vms(trial& run) {
  run.on_vms([&] {
    run.measure(barriers, [] {
      check(parallel_team([](team_member& member) {
              for (int round = 0; round < barriers; ++round) member.barrier();
            }),
            "the team's end");
    });
  });
}

#ifdef VMS_WITH_OPENMP
void barriers_on_openmp(trial& run) {
  run.measure(barriers, [threads = run.cores()] {
#pragma omp parallel num_threads(threads)
    for (int round = 0; round < barriers; ++round) {
#pragma omp barrier
    }
  });
}
#endif

using word = std::uint32_t;
constexpr std::size_t keys = 500'000;

const bool added =
    add_sort("sort-random", keys, [](word /*at*/, word random) { return random; }) &&
    add_sort("sort-sorted", keys, [](word at, word /*random*/) { return at; }) &&
    add_sort("sort-nearly", keys,
             [](word at, word random) {
               return random % 100 == 0 ? static_cast<word>(random / 100 % keys) : at;
             }) &&
    add_sort("sort-few", keys, [](word /*at*/, word random) { return random % 16; }) &&
    add_sort("sort-words", keys / 5,
             [](word /*at*/, word random) { return std::to_string(random); }) &&
    add_row({"scan",
             [](trial& run) {
               run.beside_vms([&] {
                 scan_with(run, [](numbers& all) { parallel_inclusive_scan(all, all); });
               });
             },
             {{"oneTBB", VMS_IF_TBB([](trial& run) {
                 tbb::task_arena(run.cores()).execute([&] { scan_with(run, scan_on_tbb); });
               })}},
             false}) &&
    add_row({"barrier", barriers_on_vms, {{"OpenMP", VMS_IF_OPENMP(barriers_on_openmp)}}, false});

}  // namespace
}  // namespace vms::bench
