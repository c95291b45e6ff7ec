// The side of a flow that runs its calls, outside the handlers.
#pragma once

#include <chrono>
#include <exception>
#include <memory>

#include <vms/flow/var.hpp>
#include <vms/numa.hpp>
#include <vms/plugin/interfaces/flow.hpp>
#include <vms/plugin/pool.hpp>
#include <vms/plugin/task.hpp>
#include <vms/vp.hpp>

namespace vms::detail {

/// A call with its types erased.
class flow_call : public flow_api::call, public plugin::pooled {
 public:
  explicit flow_call(flow_api::state& flow) noexcept {
    run = &enter;
    hints = plugin::no_hints;
    queue = last_core = VMS_NONE;
    owner = &flow;
  }
  flow_call(const flow_call&) = delete;
  flow_call& operator=(const flow_call&) = delete;
  virtual ~flow_call() = default;

  /// Runs `first`, and then the calls that the plugin hands on, for one turn.
  static void run_from(flow_api::call* first) noexcept {
    // A turn ends so that other work gets the core. Reading the clock costs as much as a call.
    constexpr unsigned turn = 256;
    constexpr unsigned sampled = 64;
    for (unsigned count = 0; first != nullptr; ++count) {
      const std::unique_ptr<flow_call> current(static_cast<flow_call*>(first));
      const bool is_timed = count % sampled == 0;
      const instant start = is_timed ? driver_time() : instant{};
      current->attempt();
      first = current->finish(is_timed ? driver_time() - start : untimed, count + 1 < turn);
    }
  }

  /// Fails a call for which there is no stack.
  static void abandon(flow_api::call* starved, std::exception_ptr error) noexcept {
    const std::unique_ptr<flow_call> current(static_cast<flow_call*>(starved));
    if (!current->failed) current->failed = flow_api::make_failure(std::move(error));
    current->finish(untimed, false);
  }

 protected:
  /// Sets `failed` in the result and makes it ready. Returns whether that woke anyone.
  bool publish(flow_api::result& version) const {
    version.failed = failed;
    if (plugin::fast_path_enabled<flow_api>() && version.ready.try_change(0, 1)) return false;
    flow_api::publish request{};
    plugin::call<flow_api>(version, request);
    return request.woke;
  }

 private:
  // Copying an optional that was just written stalls the processor for as long as a call takes.
  static constexpr instant untimed = instant::min();

  /// Calls the user's function.
  virtual void invoke() = 0;
  /// Lets go of the function and its inputs, then publishes and lets go of the result.
  virtual bool conclude() noexcept = 0;

  static void enter(vms_unit* self, int starved) noexcept {
    auto* const own = static_cast<flow_api::call*>(self);
    starved != 0 ? abandon(own, starvation_error()) : run_from(own);
  }

  void attempt() noexcept {
    if (failed) return;
    try {
      for (const flow_api::input& each : inputs) {
        await(*each.source, std::source_location::current());  // Blocks only for another flow's.
        failed = each.source->failed;
        if (failed) return;
      }
      if (hints.home_node != VMS_NONE) declare_traffic();
      invoke();
    } catch (...) {
      failed = flow_api::make_failure(std::current_exception());
    }
  }

  void declare_traffic() const noexcept {
    for (const flow_api::input& each : inputs) {
      if (each.source->home != VMS_NONE) declare_access(each.source->home, each.source->bytes);
    }
    for (const flow_api::use& each : uses) {
      if (each.home != VMS_NONE) declare_access(each.home, each.bytes);
    }
  }

  flow_api::call* finish(instant took, bool turn_goes_on) noexcept {
    const bool woke = conclude();
    flow_api::finish request{{}, this, {}, this_vp::core(), turn_goes_on && !woke};
    if (took != untimed) request.took = took;
    plugin::call<flow_api>(*owner, request);
    return request.next_call;
  }
};

/// The task that gives a flow's ready calls one more core.
class flow_starter : public plugin::task<flow_starter> {
 public:
  explicit flow_starter(flow_api::state& flow) noexcept : flow_(&flow) { flow.starter = this; }

  void execute() noexcept { flow_call::run_from(take()); }
  void abandon(std::exception_ptr error) noexcept {
    if (flow_api::call* const taken = take()) flow_call::abandon(taken, std::move(error));
  }

 private:
  // After this request the starter may be queued again, or destroyed with its flow.
  flow_api::call* take() noexcept {
    flow_api::start request{{}, driver_time(), this_vp::core()};
    plugin::call<flow_api>(*flow_, request);
    return request.next_call;
  }

  flow_api::state* flow_;
};

}  // namespace vms::detail
