// Iterates under the checker, which picks the interleaving at each request.
#include <vms/check.hpp>
#include <vms/iterate.hpp>

#include "support/support.hpp"

namespace {

/// Whether each tile of a second phase saw its neighbours' writes of the same sweep.
bool neighbours_keep_in_step(const vms::stencil& declared) {
  constexpr std::int64_t tiles = 3;
  std::array<std::int64_t, tiles> written{};
  bool in_step = true;
  vms::iterate loop(2);
  const vms::tiling<1> line({tiles}, {1});
  const auto write = loop.add(line, [&](vms::tile<1> at) { ++written[at.begin[0]]; });
  const auto read = loop.add(line, [&](vms::tile<1> at) {
    vms::this_vp::yield();
    in_step = in_step && written[(at.begin[0] + 1) % tiles] == at.sweep + 1;
  });
  loop.precede(write, read, declared);
  const auto third = [](const vms::sweep_result& result) { return result.sweep == 2; };
  return loop.run_until(third) == 4 && in_step;
}

TEST(IterateChecked, EveryInterleavingHonoursTheStencil) {
  const vms::check_result result = vms::check({.runs = vms::test::sanitized() ? 20 : 200}, [] {
    return neighbours_keep_in_step(vms::stencil::offsets({{1}}).periodic());
  });
  EXPECT_TRUE(result) << result.report();
}

TEST(IterateChecked, AMissingDependenceIsFoundAndReplayed) {
  const auto too_narrow = [] { return neighbours_keep_in_step(vms::stencil::point()); };
  const vms::check_result found = vms::check({}, too_narrow);
  ASSERT_TRUE(vms::test::contains(found.failure, "returned false"));
  EXPECT_EQ(vms::check({.replay = found.token}, too_narrow).failure, found.failure);
}

}  // namespace
