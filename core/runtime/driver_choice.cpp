#include "runtime/driver_choice.hpp"

#include <unistd.h>

#include <cstdio>
#include <cstdlib>

#include "base/text.hpp"
#include "check/token.hpp"
#include "drivers/check_driver.hpp"
#include "drivers/real_driver.hpp"
#include "simulate/simulate_driver.hpp"

namespace vms::core {
namespace {

// One schedule spans all the runtimes that a program starts.
chooser* program_choices = nullptr;
bool is_replay = false;

void check_replay_at_exit() noexcept {
  const run_state& run = program_choices->record().state();
  if (run.process != getpid()) return;
  program_choices->check_complete();
  if (run.result != verdict::diverged) return;
  if (is_replay) warn(run.message.data());
  std::fflush(nullptr);
  std::_Exit(2);
}

std::unique_ptr<run_record> record_from_environment() {
  if (const std::string path = environment("VMS_CHECK"); !path.empty())
    return std::make_unique<run_record>(path);
  const std::string token = environment("VMS_REPLAY");
  if (token.empty()) return nullptr;
  const plan recorded = from_token(token);
  auto record = std::make_unique<run_record>(recorded.max_steps);
  record->prepare(recorded);
  is_replay = true;
  return record;
}

}  // namespace

driver_choice driver_choice::from_environment() {
  if (program_choices == nullptr) {
    // Of several processes that a checked command starts, only the first is explored.
    if (auto record = record_from_environment(); record && record->state().process == 0) {
      record->state().process = getpid();
      program_choices = new chooser(*record.release());
      std::atexit(&check_replay_at_exit);
    }
  }
  if (program_choices != nullptr) {
    return {
        [](engine& runtime) { return make_program_checker(runtime, *program_choices, is_replay); },
        {},
        true};
  }
  std::string topology = environment("VMS_SIMULATE");
  return {topology.empty() ? &make_real_driver : &make_simulator, std::move(topology)};
}

layout driver_choice::plan(settings chosen) const {
  // A token must mean the same on every machine.
  if (!checks) return layout::plan(topology, chosen);
  chosen.cores = chosen.cores.value_or(2);
  return {this_machine(), {cpu_mask::allowed_cpus(), {}}, chosen};
}

}  // namespace vms::core
