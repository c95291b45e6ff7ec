// Adaptive quadrature by Simpson's rule, of the SELSYN-C thesis's function: an even power of
// sin(pi x), scaled so that its integral from 0 to 1 is 1.
#include <fmt/format.h>

#include <cmath>
#include <cstdint>
#include <numbers>

#include "support/fork_join.hpp"

namespace {

using namespace vms::workload;

class integrand {
 public:
  explicit integrand(std::int64_t half_power) : power_(2 * static_cast<double>(half_power)) {
    for (std::int64_t k = 1; k <= half_power; ++k) scale_ /= 1 - 0.5 / static_cast<double>(k);
  }
  double operator()(double x) const {
    return scale_ * std::pow(std::sin(std::numbers::pi * x), power_);
  }

 private:
  double power_;
  double scale_ = 1;
};

/// An interval, and the integrand at its ends and its middle.
struct panel {
  double from;
  double width;
  double left;
  double middle;
  double right;

  [[nodiscard]] double simpson() const { return width * (left + 4 * middle + right) / 6; }
};

struct integral {
  double value = 0;
  std::int64_t panels = 0;
};

/// `tolerance` is the error allowed for each unit of width.
template <class Fork>
integral integrate(Fork fork, const integrand& f, const panel& whole, double tolerance) {
  // Wider panels can agree by chance, and in narrower ones rounding hides the error.
  constexpr double widest = 0x1p-8;
  constexpr double narrowest = 0x1p-24;
  const double half = whole.width / 2;
  const panel low{whole.from, half, whole.left, f(whole.from + half / 2), whole.middle};
  const panel high{whole.from + half, half, whole.middle, f(whole.from + 3 * half / 2),
                   whole.right};
  const double finer = low.simpson() + high.simpson();
  const bool agrees = std::abs(finer - whole.simpson()) <= tolerance * whole.width;
  if ((agrees && whole.width <= widest) || whole.width <= narrowest) return {finer, 2};
  integral first;
  integral second;
  fork(
      1, [&] { first = integrate(fork, f, low, tolerance); }, 1,
      [&] { second = integrate(fork, f, high, tolerance); });
  return {first.value + second.value, first.panels + second.panels};
}

std::string integrate_periods(const arguments& given) {
  const std::int64_t power = given.integer("power", 2, 1000);
  if (power % 2 != 0) throw bad_input(fmt::format("power is {}; it must be even", power));
  const integrand f(power / 2);
  const double tolerance = std::pow(10, -given.integer("digits", 1, 12));
  const auto end = static_cast<double>(given.integer("periods", 1, 10'000));

  integral found;
  timed_fork_join(given, [&](auto fork) {
    found = integrate(fork, f, {0, end, f(0), f(end / 2), f(end)}, tolerance);
  });

  verify(std::abs(found.value - end) <= tolerance * end, "the integral is outside the tolerance");
  return fmt::format("the integral is {:.12f}, from {} panels", found.value, found.panels);
}

}  // namespace

int main(int argc, char** argv) {
  return vms::workload::main(argc, argv,
                             {"adaptive quadrature of a power of a sine",
                              {{"power", "30", "the even power of the sine"},
                               {"periods", "500", "the integral runs from 0 to this"},
                               {"digits", "10", "correct digits"},
                               engine_parameter()},
                              integrate_periods});
}
