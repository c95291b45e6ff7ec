// Time steps over the patches of an adaptive mesh. Patches differ in size, and a few are stiff and
// take many small steps, which the program does not say. Each step waits for the one before.
#include <fmt/format.h>

#include <cmath>
#include <memory>
#include <random>
#include <span>
#include <vector>

#include <vms/runtime.hpp>
#include <vms/spawn.hpp>

#include "support/workload.hpp"

namespace vms::workload {
namespace {

constexpr double decay = 0.999;

struct patch {
  std::size_t size;
  int substeps;
  std::unique_ptr<double[]> cells{};

  static double start_of(std::size_t cell) { return 1 + static_cast<double>(cell % 7); }

  /// The task that fills it is the first to touch its pages.
  void fill() const {
    for (std::size_t cell = 0; cell < size; ++cell) cells[cell] = start_of(cell);
  }
  void advance() const {
    for (int substep = 0; substep < substeps; ++substep) {
      for (double& cell : std::span(cells.get(), size)) cell *= decay;
    }
  }
  [[nodiscard]] bool has_advanced(int steps) const {
    const double factor = std::pow(decay, steps * substeps);
    for (std::size_t cell = 0; cell < size; ++cell) {
      if (std::abs(cells[cell] / (start_of(cell) * factor) - 1) > 1e-9) return false;
    }
    return true;
  }
};

std::vector<patch> make_mesh(const arguments& given) {
  const auto count = static_cast<std::size_t>(given.integer("patches", 1, 4096));
  const auto mean =
      static_cast<std::size_t>(given.integer("kib", 1, 65536)) * 1024 / sizeof(double);
  const auto stiffness = static_cast<int>(given.integer("stiffness", 1, 100));
  std::mt19937_64 random(static_cast<std::uint64_t>(given.integer("seed", 0, INT32_MAX)));
  std::vector<patch> mesh;
  while (mesh.size() < count) {
    const std::size_t size = mean / 2 + random() % mean;
    patch& added = mesh.emplace_back(patch{size, random() % 8 == 0 ? stiffness : 1});
    added.cells = std::make_unique_for_overwrite<double[]>(size);
  }
  return mesh;
}

void for_each_patch(const std::vector<patch>& mesh, void (patch::*action)() const) {
  task_group group;
  for (const patch& each : mesh) {
    const char* const stepping = each.substeps > 1 ? "stiff patch" : "patch";
    group.spawn({.name = action == &patch::fill ? "fill" : stepping,
                 .data = std::as_bytes(std::span(each.cells.get(), each.size))},
                [&each, action] { (each.*action)(); });
  }
  group.sync();
}

std::string run(const arguments& given) {
  const auto steps = static_cast<int>(given.integer("steps", 1, 1000));
  const std::vector<patch> mesh = make_mesh(given);
  if (given.choice("engine", {"vms", "sequential"}) == "sequential") {
    for (const patch& each : mesh) each.fill();
    timed([&] {
      for (int step = 0; step < steps; ++step) {
        for (const patch& each : mesh) each.advance();
      }
    });
  } else {
    vms::run([&] {
      for_each_patch(mesh, &patch::fill);
      timed([&] {
        for (int step = 0; step < steps; ++step) for_each_patch(mesh, &patch::advance);
      });
    });
  }
  for (const patch& each : mesh) verify(each.has_advanced(steps), "a patch's decay");
  return fmt::format("{} steps of {} patches", steps, mesh.size());
}

}  // namespace
}  // namespace vms::workload

int main(int argc, char** argv) {
  using namespace vms::workload;
  return vms::workload::main(argc, argv,
                             {"time steps over uneven patches, as tasks that name their data",
                              {{"patches", "96", "how many"},
                               {"kib", "1024", "their mean size"},
                               {"stiffness", "8", "the small steps that one patch in eight takes"},
                               {"steps", "20", "how many"},
                               {"seed", "1", "for the sizes, and for which patches are stiff"},
                               {"engine", "vms", "vms or sequential"}},
                              run});
}
