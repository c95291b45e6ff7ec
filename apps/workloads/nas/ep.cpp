// NAS EP: draws pairs of Gaussian deviates by the polar method, sums them, and counts them by
// square annulus.
#include <fmt/format.h>

#ifdef VMS_WITH_TBB
#include <tbb/blocked_range.h>
#include <tbb/parallel_reduce.h>
#include <tbb/task_arena.h>
#endif

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <numeric>

#include <vms/flow.hpp>

#include "nas.hpp"

namespace {

namespace workload = vms::workload;

struct ep_class {
  int log2_pairs;
  double sum_x;
  double sum_y;
};

constexpr std::array<ep_class, 3> classes{{{24, -3.247834652034740e3, -6.958407078382297e3},
                                           {25, -2.863319731645753e3, -6.320053679109499e3},
                                           {28, -4.295875165629892e3, -1.580732573678431e4}}};
constexpr int log2_batch = 16;

struct tally {
  double sum_x = 0;
  double sum_y = 0;
  std::array<std::int64_t, 10> annuli{};

  friend tally operator+(tally total, const tally& part) {
    total.sum_x += part.sum_x;
    total.sum_y += part.sum_y;
    std::ranges::transform(total.annuli, part.annuli, total.annuli.begin(), std::plus());
    return total;
  }
};

// Not inlined, so that every engine runs the same machine code.
[[gnu::noinline]] tally draw_batch(int batch) {
  nas::generator random(271828183);
  random.skip(static_cast<std::uint64_t>(batch) << (log2_batch + 1));
  tally drawn;
  for (int pair = 0; pair < 1 << log2_batch; ++pair) {
    const double u = 2 * random.next() - 1;
    const double v = 2 * random.next() - 1;
    const double square = u * u + v * v;
    if (square > 1) continue;
    const double scale = std::sqrt(-2 * std::log(square) / square);
    drawn.sum_x += u * scale;
    drawn.sum_y += v * scale;
    ++drawn.annuli[static_cast<std::size_t>(std::max(std::abs(u), std::abs(v)) * scale)];
  }
  return drawn;
}

tally on_flow(int batches) {
  vms::flow program;
  vms::var<tally> total = tally{};
  for (int batch = 0; batch < batches; ++batch) {
    total = program.call(std::plus(), total, program.call([batch] { return draw_batch(batch); }));
  }
  return total.get();
}

tally add_batches(tally total, int first, int last) {
  for (int batch = first; batch < last; ++batch) total = total + draw_batch(batch);
  return total;
}

tally on_peer([[maybe_unused]] const std::string& engine, [[maybe_unused]] int threads,
              int batches) {
#ifdef VMS_WITH_TBB
  if (engine == "tbb") {
    const auto add = [](const tbb::blocked_range<int>& part, const tally& total) {
      return add_batches(total, part.begin(), part.end());
    };
    return tbb::task_arena(threads).execute([&] {
      return tbb::parallel_reduce(tbb::blocked_range(0, batches), tally{}, add, std::plus<tally>());
    });
  }
#endif
#ifdef VMS_WITH_OPENMP
  if (engine == "openmp") {
    tally total;
#pragma omp declare reduction(+ : tally : omp_out = omp_out + omp_in)
#pragma omp parallel for schedule(dynamic) reduction(+ : total) num_threads(threads)
    for (int batch = 0; batch < batches; ++batch) total = total + draw_batch(batch);
    return total;
  }
#endif
  return add_batches({}, 0, batches);
}

std::string run(const workload::arguments& given) {
  const ep_class& size = nas::chosen_class(given, classes);
  const std::string engine = given.choice("engine", workload::engines());
  const int batches = 1 << (size.log2_pairs - log2_batch);
  tally total;
  // Reads the machine, before the clock starts for any engine.
  const int threads = workload::thread_count();
  if (engine == "vms") {
    workload::timed_on_vms([&] { total = on_flow(batches); });
  } else {
    workload::timed([&] { total = on_peer(engine, threads, batches); });
  }
  const std::string sums = fmt::format("sums {:.12e} and {:.12e}", total.sum_x, total.sum_y);
  workload::verify(
      nas::agrees(total.sum_x, size.sum_x, 1e-8) && nas::agrees(total.sum_y, size.sum_y, 1e-8),
      sums);
  return fmt::format("{} Gaussian pairs, {}", std::reduce(total.annuli.begin(), total.annuli.end()),
                     sums);
}

}  // namespace

int main(int argc, char** argv) {
  return workload::main(argc, argv,
                        {"NAS EP, the embarrassingly parallel kernel, on a flow",
                         {nas::class_parameter(), nas::engine_parameter()},
                         run});
}
