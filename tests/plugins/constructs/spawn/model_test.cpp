#include <rapidcheck.h>

#include <atomic>
#include <span>

#include <vms/spawn.hpp>

#include "support/support.hpp"

namespace vms::test {

struct thrown_at {
  int* visits;
};

/// A program that divides its steps in the way that the first one says. Step 7 throws. `parallel`
/// is false for the sequential model, in which every leaf still runs.
void interpret(std::span<const int> steps, std::span<int> visits, bool parallel) {
  if (steps.size() == 1) {
    if (parallel && steps[0] % 2 == 0) this_vp::yield();
    ++visits[0];
    if (steps[0] == 7) throw thrown_at{visits.data()};
    return;
  }
  const std::size_t cut = 1 + steps[0] % (steps.size() - 1);
  const auto half = [&](int side) {
    side == 0 ? interpret(steps.first(cut), visits.first(cut), parallel)
              : interpret(steps.subspan(cut), visits.subspan(cut), parallel);
  };
  if (parallel && steps[0] % 3 == 0) return parallel_invoke([&] { half(0); }, [&] { half(1); });
  if (parallel && steps[0] % 3 == 1) return parallel_for(0, 2, half);
  task_group children;
  if (parallel) children.spawn([&] { half(1); });
  try {
    half(0);
  } catch (const thrown_at&) {
    try {
      if (!parallel) half(1);
    } catch (const thrown_at&) {
    }
    throw;
  }
  parallel ? children.sync() : half(1);
}

TEST(spawn_model, random_programs_visit_and_throw_as_in_sequence) {
  runtime alive(on_cores(3));
  EXPECT_TRUE(rc::check([&] {
    const auto steps =
        *rc::gen::nonEmpty(rc::gen::container<std::vector<int>>(rc::gen::inRange(0, 30)));
    const auto outcome_of = [&](bool parallel) {
      std::vector<int> visits(steps.size());
      try {
        alive.run([&] { interpret(steps, visits, parallel); });
      } catch (const thrown_at& thrower) {
        *thrower.visits += 100;
      }
      return visits;
    };
    RC_ASSERT(outcome_of(true) == outcome_of(false));
  }));
}

}  // namespace vms::test
