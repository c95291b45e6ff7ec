// Blocked matrix multiplication on each of three constructs, with the same kernel.
#include <fmt/format.h>

#include <algorithm>
#include <mutex>
#include <random>
#include <vector>

#include <vms/message.hpp>
#include <vms/mutex.hpp>
#include <vms/vp.hpp>

#include "support/fork_join.hpp"

namespace vms::workload {
namespace {

using matrix = std::vector<double>;

class product {
 public:
  product(int n, int block)
      : n_(n), block_(block), blocks_((n + block - 1) / block), c_(std::size_t(n) * n) {
    // Small whole numbers keep every sum exact, whatever its order.
    std::minstd_rand random(1);
    for (matrix* each : {&a_, &b_}) {
      each->resize(c_.size());
      std::ranges::generate(*each, [&] { return static_cast<double>(random() % 17) - 8; });
    }
  }

  [[nodiscard]] int blocks() const { return blocks_; }
  [[nodiscard]] int tiles() const { return blocks_ * blocks_; }

  /// Adds the `step`th partial product of a tile of the result to `sum`.
  void accumulate(int tile, int step, matrix& sum) const {
    const auto [row, height] = extent(tile / blocks_);
    const auto [column, width] = extent(tile % blocks_);
    const auto [inner, depth] = extent(step);
    sum.resize(height * width);
    // Rows that are a power of two apart would all compete for the same cache sets.
    matrix packed(depth * width);
    for (std::size_t k = 0; k < depth; ++k)
      std::copy_n(&b_[(inner + k) * n_ + column], width, &packed[k * width]);
    for (std::size_t i = 0; i < height; ++i) {
      double* __restrict const out = &sum[i * width];
      for (std::size_t k = inner; k < inner + depth; ++k) {
        const double factor = a_[(row + i) * n_ + k];
        const double* __restrict const in = &packed[(k - inner) * width];
        for (std::size_t j = 0; j < width; ++j) out[j] += factor * in[j];
      }
    }
  }

  [[nodiscard]] matrix whole_tile(int tile) const {
    matrix sum;
    for (int step = 0; step < blocks_; ++step) accumulate(tile, step, sum);
    return sum;
  }

  void add(int tile, const matrix& sum) {
    const auto [row, height] = extent(tile / blocks_);
    const auto [column, width] = extent(tile % blocks_);
    for (std::size_t i = 0; i < height; ++i) {
      for (std::size_t j = 0; j < width; ++j) c_[(row + i) * n_ + column + j] += sum[i * width + j];
    }
  }

  /// Freivalds's test: C x equals A (B x) for a random x.
  [[nodiscard]] bool is_right() const {
    std::minstd_rand random(2);
    matrix x(n_);
    std::ranges::generate(x, [&] { return static_cast<double>(random() % 1000 + 1); });
    return apply(c_, x) == apply(a_, apply(b_, x));
  }

 private:
  [[nodiscard]] std::pair<std::size_t, std::size_t> extent(int block) const {
    const std::size_t first = static_cast<std::size_t>(block) * block_;
    return {first, std::min(block_, n_ - first)};
  }

  [[nodiscard]] matrix apply(const matrix& square, const matrix& x) const {
    matrix y(n_);
    for (std::size_t at = 0; at < square.size(); ++at) y[at / n_] += square[at] * x[at % n_];
    return y;
  }

  std::size_t n_;
  std::size_t block_;
  int blocks_;
  matrix a_;
  matrix b_;
  matrix c_;
};

template <class Fork>
void by_halving(product& work, int first, int last, Fork fork) {
  if (last - first == 1) return work.add(first, work.whole_tile(first));
  const int middle = (first + last) / 2;
  fork(
      middle - first, [&] { by_halving(work, first, middle, fork); }, last - middle,
      [&] { by_halving(work, middle, last, fork); });
}

/// A VP for each tile sends it to the one VP that writes the result.
void by_messages(product& work) {
  using finished_tile = std::pair<int, matrix>;
  std::vector<vp> workers;
  workers.reserve(work.tiles());
  for (int tile = 0; tile < work.tiles(); ++tile) {
    workers.emplace_back([&work, tile, collector = this_vp::id()] {
      send(collector, finished_tile(tile, work.whole_tile(tile)));
    });
  }
  for (int count = 0; count < work.tiles(); ++count) {
    const auto [tile, sum] = receive<finished_tile>();
    work.add(tile, sum);
  }
}

/// Workers draw partial products from a shared counter, and add each under its tile's mutex.
void by_mutexes(product& work) {
  mutex counter_lock;
  std::int64_t drawn = 0;
  std::vector<mutex> tile_locks(work.tiles());
  const auto draw = [&] {
    const std::lock_guard guard(counter_lock);
    return drawn++;
  };
  const auto serve = [&] {
    matrix sum;
    for (std::int64_t job = draw(); job / work.tiles() < work.blocks(); job = draw()) {
      const auto tile = static_cast<int>(job % work.tiles());
      sum.clear();
      work.accumulate(tile, static_cast<int>(job / work.tiles()), sum);
      const std::lock_guard guard(tile_locks[tile]);
      work.add(tile, sum);
    }
  };
  std::vector<vp> workers(4 * static_cast<std::size_t>(core_count()));
  for (vp& each : workers) each = vp(serve);
}

std::string multiply(const arguments& given) {
  const auto n = static_cast<int>(given.integer("n", 1, 16384));
  product work(n, static_cast<int>(given.integer("block", (n + 511) / 512, 16384)));
  const std::string construct = given.choice("construct", {"spawn", "message", "mutex"});
  if (construct == "spawn") {
    timed_fork_join(given, [&](auto fork) { by_halving(work, 0, work.tiles(), fork); });
  } else if (given.choice("engine", engines()) != "vms") {
    throw bad_input("only construct=spawn runs on other engines");
  } else {
    timed_on_vms([&] { construct == "message" ? by_messages(work) : by_mutexes(work); });
  }
  verify(work.is_right(), "the product");
  return fmt::format("{0} x {0} on {1}, verified", n, construct);
}

}  // namespace
}  // namespace vms::workload

int main(int argc, char** argv) {
  using namespace vms::workload;
  return vms::workload::main(argc, argv,
                             {"blocked matrix multiplication",
                              {{"n", "1024", "rows and columns"},
                               {"block", "64", "rows and columns of a block"},
                               {"construct", "spawn", "spawn, message or mutex"},
                               engine_parameter()},
                              &multiply});
}
