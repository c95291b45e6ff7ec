#include "master/engine.hpp"

#include <algorithm>
#include <utility>

#include <vms/error.hpp>

#include "base/sanitizers.hpp"
#include "base/text.hpp"
#include "master/object_lock.hpp"
#include "master/rounding.hpp"

namespace vms::core {
namespace {

constexpr int max_queues = 65536;

std::string fault_text(const plugin_file& culprit, const std::string& what) {
  const std::string thrown = take_fault_message();
  return "the plugin " + culprit.title() + " is broken: " + what +
         (thrown.empty() ? "" : ": " + thrown);
}

}  // namespace

engine::engine(settings its_settings, layout its_machine, bool is_simulated)
    : chosen(std::move(its_settings)),
      machine(std::move(its_machine)),
      machine_for_plugins(machine.for_plugins()),
      allowed_cpus(cpu_mask::allowed_cpus()),
      simulated(is_simulated),
      stack_size(rounded_stack_size(chosen.stack_size.value_or(default_stack_size))),
      task_stack_size(chosen.stack_size ? stack_size : thread_sized_stack()),
      global_lock(chosen.master_lock == lock_mode::global),
      rounding(rounding_state()),
      scheduler(plugin_search(chosen.plugin_path).find("scheduler", chosen.scheduler),
                machine_for_plugins),
      policy(scheduler.file.scheduler_table()),
      sees_spawns((policy.flags & VMS_SCHEDULER_SEES_SPAWNS) != 0),
      declines(policy.ask_again != nullptr),
      tells_work((policy.flags & VMS_SCHEDULER_READS_WORK) != 0 || policy.notice != nullptr),
      constructs(chosen, machine_for_plugins),
      observed(has_sanitizer() || tells_work),
      fast_paths(!global_lock && !annotates_for_tsan()),
      inline_room(task_stack_size / 2),
      timers(static_cast<std::size_t>(machine.cores())),
      blocking_threads(std::make_unique<thread_pool>(allowed_cpus, chosen.blocking_threads)) {
  std::fegetenv(&floating_point);
  if ((policy.flags & VMS_SCHEDULER_ONE_LOCK) != 0) policy_lock = &own_policy_lock;
  if (global_lock) policy_lock = &shared_lock();
  for (int core = 0; core < machine.cores(); ++core) {
    masters.push_back(master::make(*this, core));
  }
  connect_queues();
  deals = std::make_unique<dealer>(*this);
}

void engine::reject_scheduler(const std::string& what) const {
  const std::string thrown = take_fault_message();
  throw plugin_error("the scheduler " + scheduler.file.title() +
                     " is broken: " + (thrown.empty() ? what : thrown));
}

void engine::connect(master& server) {
  const std::string name = "core " + std::to_string(server.index);
  for (int position = 0;; ++position) {
    const int index = policy.look(scheduler.state, server.index, position);
    if (index == VMS_NONE) break;
    if (index < 0 || index >= std::ssize(queues)) {
      reject_scheduler(name + " looks at queue " + std::to_string(index) +
                       ", which does not exist");
    }
    run_queue& queue = queues.begin()[index];
    if (!queue.servers.empty() && queue.servers.back() == &server) {
      reject_scheduler(name + " looks at queue " + std::to_string(index) + " twice");
    }
    queue.servers.push_back(&server);
    server.order.push_back(&queue);
  }
  if (server.order.empty()) reject_scheduler(name + " looks at no queue");
  server.order[0]->residents.push_back(&server);
}

void engine::connect_queues() {
  const int count = policy.queue_count(scheduler.state);
  if (count < 1 || count > max_queues) reject_scheduler("it must have from 1 to 65,536 queues");
  queue_count = static_cast<unsigned>(count);
  queues = std::vector<run_queue>(queue_count);
  for (const auto& each : masters) connect(*each);

  for (run_queue& queue : queues) {
    queue.index = static_cast<int>(&queue - queues.data());
    if (queue.servers.empty()) {
      reject_scheduler("no core looks at queue " + std::to_string(queue.index));
    }
    queue.served_by_all = queue.servers.size() == masters.size();
    all_serve_all = all_serve_all && queue.served_by_all;
    const bool one_resident = queue.residents.size() == 1;
    queue.size = one_resident ? &queue.residents[0]->queued : &queue.own_size;
    queue.owner = one_resident && policy_lock == nullptr ? queue.residents[0] : nullptr;
    queue.lock = policy_lock != nullptr ? policy_lock : &queue.own_lock;
    if (!declines) continue;
    queue.refusals.resize(masters.size());
    const int first = (queue.residents.empty() ? queue.servers : queue.residents)[0]->index;
    std::ranges::stable_sort(queue.servers, {}, [&](const master* each) {
      return plugin::machine(machine_for_plugins).core_distance(first, each->index);
    });
  }
  for (const auto& each : masters) {
    const auto first_foreign = std::find_if(each->order.begin() + 1, each->order.end(),
                                            [](run_queue* at) { return !at->residents.empty(); });
    each->local_queues = static_cast<std::size_t>(first_foreign - each->order.begin());
  }
}

void engine::attach(const std::atomic<bool>& idle_flag, bool may_bias) {
  help_idle = &idle_flag;
  for (const auto& each : masters) {
    // A searcher elsewhere does not stand in for the sleeping servers of a restricted queue.
    each->help_idle = each->order[0]->served_by_all ? help_idle : &always;
    each->direct = !observed && !global_lock;
    each->pops_directly = each->direct && !declines && policy.batch == nullptr;
    each->keeps_woken = (policy.flags & VMS_SCHEDULER_KEEPS_WOKEN) != 0 && !global_lock;
    if (may_bias) each->lock.allow_bias();
  }
}

void engine::report(const std::exception_ptr& error) noexcept {
  const std::lock_guard guard(errors_lock_);
  if (!error_) {
    error_ = error;
  } else if (message_of(error) != message_of(error_)) {
    warn("another error that nobody collected: " + message_of(error));
  }
}

void engine::report_fault(const plugin_file& culprit, const std::string& what) noexcept {
  faults.record(fault_text(culprit, what));
}

void engine::report_loss(const std::string& what) noexcept {
  faults.record_loss(fault_text(scheduler.file, what));
}

std::exception_ptr engine::take_error() noexcept {
  const std::lock_guard guard(errors_lock_);
  return std::exchange(error_, nullptr);
}

std::int64_t engine::live_vps() const noexcept {
  std::int64_t count = vps_from_threads.load(std::memory_order_relaxed);
  for (const auto& each : masters) count += each->vps.load(std::memory_order_relaxed);
  return count;
}

}  // namespace vms::core
