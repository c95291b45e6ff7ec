// The tasks of a flow.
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
  static void run_from(flow_api::call* first) noexcept;

  /// Fails a call for which there is no stack.
  static void abandon(flow_api::call* starved, std::exception_ptr error) noexcept;

 protected:
  /// Sets `failed` in the result and makes it ready. Returns whether that woke anyone.
  VMS_API bool publish(flow_api::result& version) const;

 private:
  // Copying an optional that was just written stalls the processor for as long as a call takes.
  static constexpr instant untimed = instant::min();

  /// Calls the user's function.
  virtual void invoke() = 0;
  /// Lets go of the function and its inputs, then publishes and lets go of the result.
  virtual bool conclude() noexcept = 0;

  VMS_API static void enter(vms_unit* self, int starved) noexcept;

  void attempt() noexcept;

  void declare_traffic() const noexcept;

  flow_api::call* finish(instant took, bool turn_goes_on) noexcept;
};

/// The task that gives a flow's ready calls one more core.
class flow_starter : public plugin::task<flow_starter> {
 public:
  explicit flow_starter(flow_api::state& flow) noexcept : flow_(&flow) { flow.starter = this; }

  VMS_API void execute() noexcept;
  VMS_API void abandon(std::exception_ptr error) noexcept;

 private:
  // After this request the starter may be queued again, or destroyed with its flow.
  flow_api::call* take() noexcept;

  flow_api::state* flow_;
};

}  // namespace vms::detail
