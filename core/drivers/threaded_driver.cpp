#include "drivers/threaded_driver.hpp"

#include <pthread.h>

#include <atomic>
#include <set>
#include <utility>

#include "base/sanitizers.hpp"
#include "base/text.hpp"
#include "diagnostics/program_time.hpp"
#include "master/context.hpp"
#include "master/offers.hpp"
#include "master/own_threads.hpp"
#include "master/work.hpp"
#include "watch/crashes.hpp"

namespace vms::core {
namespace {
thread_local bool serves_masters = false;
}  // namespace

bool is_master_thread() noexcept { return serves_masters; }

threaded_driver::threaded_driver(engine& runtime, instant start)
    : runtime_(runtime), start_(start), timed_at_start_(timed_until(start)) {
  if (runtime.chosen.trace.empty()) return;
  std::construct_at(&recorder_, recorder(runtime.chosen.trace, runtime.machine.where(), start));
  runtime.observed = true;
}

void threaded_driver::start_thread_for(crew masters, std::function<void()> loop) {
  const auto ready = std::make_shared<std::promise<void>>();
  threads_.reserve(runtime_.masters.size());
  set_up_.push_back(ready->get_future());
  threads_.push_back(start_thread("a master", [this, masters, ready, loop = std::move(loop)] {
    serve(masters, *ready, loop);
  }));
  ++thread_count_;
}

void threaded_driver::pin(const master& self) {
  static std::atomic<bool> warned{false};
  const int cpu = runtime_.machine.where().masters.begin()[self.index].cpu;
  const int problem = pin_this_thread(cpu, runtime_.machine.allowed_cpus());
  if (problem != 0 && !warned.exchange(true)) {
    warn("cannot pin a master to CPU " + std::to_string(cpu) + " (" + error_text(problem) +
         "), so masters run unpinned; VMS_PIN=off silences this");
  }
}

void threaded_driver::serve(crew masters, std::promise<void>& ready,
                            const std::function<void()>& loop) noexcept {
  serves_masters = true;
  const settings& chosen = runtime_.chosen;
  std::optional<signal_stack> for_signals;
  std::size_t started = 0;
  std::exception_ptr failure;
  try {
    pthread_setname_np(pthread_self(), ("vms-master-" + std::to_string(masters[0]->index)).c_str());
    if (runtime_.machine.where().pinned && !runtime_.driver_picks) pin(*masters[0]);
    for_signals.emplace();
    set_up_thread();
    for (; started < masters.size(); ++started) {
      if (!runtime_.sees_spawns) reserve_offers(*masters[started]);
      if (chosen.on_master_start) chosen.on_master_start(masters[started]->index);
    }
  } catch (...) {
    failure = std::current_exception();
  }

  slot no_slot;
  vp_record home(vp_kind::home, &no_slot);
  adopt_thread(home);
  for (const auto& each : masters) std::atomic_ref(each->running).store(each->home = &home);
  annotate_release(&set_up_);  // VPs use what the thread and its hooks have initialised.
  if (failure) {
    ready.set_exception(std::exchange(failure, nullptr));
  } else {
    ready.set_value();
    loop();
    become(nullptr);
  }

  for (const auto& each : masters.first(chosen.on_master_stop ? started : 0)) {
    try {
      chosen.on_master_stop(each->index);
    } catch (...) {
      runtime_.report(std::current_exception());
    }
  }
}

void threaded_driver::await_threads() {
  for (std::future<void>& each : set_up_) each.get();
  annotate_acquire(&set_up_);
}

void threaded_driver::join_threads() noexcept {
  for (std::thread& each : threads_) each.join();
  threads_.clear();
}

void threaded_driver::record_work(const master* self, const vp_record& worker,
                                  instant now) noexcept {
  lane* const record = lane_of(self);
  if (record == nullptr || worker.kind == vp_kind::home) return;
  record->begin(activity::work, now, name_of_work(worker));
  record->note_place(whereabouts_of(worker, *self));
}

duration threaded_driver::available_time() noexcept {
  const instant end = end_time();
  return (has_timed_regions() ? timed_until(end) - timed_at_start_ : end - start_) *
         runtime_.machine.cores();
}

std::string threaded_driver::summary() {
  std::uint64_t steals = 0;
  for (const auto& each : runtime_.masters) steals += each->steals.load(std::memory_order_relaxed);
  std::set<int> nodes;
  for (const auto& each : runtime_.masters) nodes.insert(each->node);
  const plugin_file& scheduler = runtime_.scheduler.file;
  return "\"scheduler\":" + quote(scheduler.descriptor->name + scheduler.chosen) +
         ",\"scheduler_path\":" + quote(scheduler.path) +
         ",\"cores\":" + std::to_string(runtime_.machine.cores()) +
         ",\"nodes_with_cores\":" + std::to_string(nodes.size()) +
         ",\"simulated\":" + (runtime_.simulated ? "true" : "false") +
         ",\"seconds\":" + json_seconds(end_time() - start_) +
         ",\"steals\":" + std::to_string(steals);
}

void threaded_driver::write_trace() {
  if (recorder_) recorder_->write(end_time(), summary());
}

}  // namespace vms::core
