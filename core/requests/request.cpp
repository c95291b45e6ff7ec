// Runs a request's handler on the requester's own stack, and switches only if the handler blocks
// it.
#include <memory>
#include <mutex>
#include <optional>
#include <stop_token>

#include <vms/plugin/construct.hpp>
#include <vms/vp.hpp>

#include "base/probe.hpp"
#include "base/sanitizers.hpp"
#include "master/dispatch.hpp"
#include "master/handlers.hpp"
#include "master/ready.hpp"
#include "requests/abort.hpp"
#include "requests/caller.hpp"
#include "requests/deadlock.hpp"
#include "requests/operations.hpp"
#include "requests/reach.hpp"
#include "requests/stall.hpp"
#include "requests/stop_state.hpp"

namespace vms::core {
namespace {

using detail::operation;

[[gnu::always_inline]] inline void address(vms_request& request, vp_record& from,
                                           vms_object* object, const void* site,
                                           vms_object* second) noexcept {
  request.object = object;
  request.second = second;
  request.queue = nullptr;
  request.ready = nullptr;
  request.requester = &from;
  request.requester_id = static_cast<std::uint64_t>(from.id);
  request.site = site;
  request.status = VMS_DONE;
}

/// Under the object's lock.
[[gnu::always_inline]] inline void note_wait(const operation& op, vms_request& request) noexcept {
  vp_record& waiter = as_vp(*request.requester);
  waiter.request = &request;
  waiter.wait_site.store(request.site, std::memory_order_relaxed);
  waiter.waiting.store(&op, std::memory_order_relaxed);
}

/// A request with all that the direct path leaves out: loading the plugin, waiting for locks,
/// limits, outside events, plain threads, and telling the driver.
class full_request {
 public:
  full_request(const operation& op, vms_request& request, const void* site, const wait_limit* limit)
      : op_(op), request_(request), limit_(limit), from_({op.name, site}) {}

  void send(vms_object* object, const void* site, vms_object* second) {
    find_handler(*object, second);
    vp_record& self = from_.vp();
    address(request_, self, object, site, second);
    if (class_of(op_) == wait_class::join || class_of(op_) == wait_class::children ||
        class_of(op_) == wait_class::last_resort)
      from_.note_join(object);
    if (class_of(op_) == wait_class::event) from_.note_outside();
    if (limit_ == nullptr) return finish(handle());

    note_stop_state(limit_->token(), false);
    // Destroying the callback waits for a call of it that is under way on another thread.
    const own_stop_callback on_stop(limit_->token(), tools_watch(limit_->token()), [&self] {
      const detail::detour back;
      if (abort_wait(self, VMS_STOPPED)) resume_aborted(self);
    });
    self.limited = true;
    self.control.lock();
    const outcome result = handle();
    self.armed = result.blocked ? &request_ : nullptr;
    self.armed_with_shared_lock = with_shared_lock_;
    self.control.unlock();
    finish(result);
    self.limited = false;
    note_stop_state(limit_->token(), false);
  }

  /// Whether it would have blocked, had its limit not passed already.
  [[nodiscard]] bool gave_up_at_once() const noexcept { return gave_up_; }

 private:
  struct outcome {
    bool blocked;
    vms_unit* ready;
  };

  /// Zero if the binary did not record it.
  [[nodiscard]] std::size_t object_size() const noexcept {
    using detail::checked_binding;
    return (op_.link->request_count & checked_binding::has_layouts) != 0
               ? static_cast<checked_binding*>(op_.link)->layouts[op_.index].object_size
               : 0;
  }

  void find_handler(vms_object& object, vms_object* second) {
    engine& runtime = from_.runtime();
    with_shared_lock_ = runtime.global_lock;
    if (is_core_operation(op_)) {
      handler_ = *op_.link->handlers.load(std::memory_order_relaxed);
      return;
    }
    const auto& route = runtime.constructs.resolve(*op_.link, runtime.fast_paths, object, second);
    target_ = route.target;
    annotate_acquire(target_);
    if ((target_->table.flags & VMS_CONSTRUCT_FAST_PATH) != 0 && !runtime.global_lock) {
      from_.note_fast();
    }
    handler_ = route.handlers[op_.index];
    with_shared_lock_ = with_shared_lock_ || (target_->table.flags & VMS_CONSTRUCT_ONE_LOCK) != 0;
  }

  [[nodiscard]] std::uint32_t limit_reached() const noexcept {
    if (limit_ == nullptr) return VMS_DONE;
    const auto now = [this] {
      const engine& runtime = from_.runtime();
      if (runtime.driver_picks) return runtime.pilot->now();
      const instant latest = steady_now_at_most();
      return limit_->deadline() > latest ? latest : steady_now();
    };
    return static_cast<std::uint32_t>(detail::status_of(*limit_, now));
  }

  outcome handle() noexcept {
    engine& runtime = from_.runtime();
    if (runtime.observed &&
        (is_held(*request_.object) || (with_shared_lock_ && is_held(shared_lock())))) {
      runtime.pilot->contended(current_master());
    }
    for (spin_wait wait;; wait.pause()) {
      if (const std::optional<outcome> result = try_to_handle(runtime)) return *result;
    }
  }

  /// Returns nothing if the handler could not reach another object.
  std::optional<outcome> try_to_handle(engine& runtime) noexcept {
    const object_guard guard(*request_.object, request_.second, with_shared_lock_);
    if (runtime.observed) {
      runtime.pilot->locked(current_master(),
                            guard.holds_shared() ? shared_lock() : *request_.object);
      runtime.pilot->handling(from_.vp(), *request_.object);
      if (request_.second != nullptr && request_.second != request_.object)
        detail::with_probe([this](detail::probe& to) { to.shares(request_.second); });
    }
    {
      const handler_scope inside(op_, target_);
      handler_(target_ != nullptr ? target_->state : nullptr, &request_);
    }
    if (runtime.observed) {
      detail::with_probe(
          [this](detail::probe& to) { to.has_handled(request_.object, object_size()); });
    }
    if (request_.status != VMS_DONE && !end_reach(request_)) return std::nullopt;
    if (request_.queue != nullptr) {
      if (const std::uint32_t status = limit_reached(); status != VMS_DONE) {
        vms_unlink(&request_);
        request_.status = status;
        gave_up_ = true;
      } else {
        note_wait(op_, request_);
      }
    }
    return outcome{request_.queue != nullptr, request_.ready};
  }

  void finish(outcome result) noexcept {
    engine& runtime = from_.runtime();
    if (result.ready != nullptr) release_ring(runtime, current_master(), *result.ready);
    if (!result.blocked) return;
    from_.note_switch();
    const instant deadline = limit_ != nullptr ? limit_->deadline() : never;
    const bool awaits_event = class_of(op_) == wait_class::event && target_ != nullptr;
    if (current_master() == nullptr && !awaits_event && !runtime.pilot->hosts(from_.vp())) {
      from_.let_go();
      return sleep_in_kernel(from_.vp(), deadline);
    }

    if (awaits_event) {
      ++target_->event_waits;
      ++runtime.event_waits;
      runtime.pilot->watch({});
    }
    wait_with_timer(runtime, deadline);
    if (awaits_event) {
      --target_->event_waits;
      --runtime.event_waits;
    }
  }

  void wait_with_timer(engine& runtime, instant deadline) noexcept {
    master* const self = current_master();
    timer alarm(deadline, from_.vp());
    const bool is_earliest =
        deadline != never && runtime.timers.add(alarm, self != nullptr ? self->index : 0);
    if (is_earliest || (deadline != never && runtime.driver_picks)) runtime.pilot->watch(deadline);
    if (self != nullptr) {
      // Ticks are far apart until one finds that there is something to serve.
      const bool has_chore = is_earliest || class_of(op_) == wait_class::event;
      if (has_chore && steady_now() - self->last_tick > 100us) self->tick_after(1);
      complete(suspend(*self));
    } else if (!runtime.pilot->block_hosted(from_.vp())) {
      sleep_in_kernel(from_.vp(), never);
    }
    if (deadline != never) runtime.timers.remove(alarm);
  }

  const operation& op_;
  vms_request& request_;
  const wait_limit* limit_;
  caller from_;
  construct* target_ = nullptr;
  vms_handler handler_ = nullptr;
  bool with_shared_lock_ = false;
  bool gave_up_ = false;
};

[[gnu::noinline]] handover send_fully(const operation& op, vms_request& request, vms_object* object,
                                      const void* site, vms_object* second) {
  refuse_in_handler(op.name);
  full_request(op, request, site, nullptr).send(object, site, second);
  return {};
}

enum class handled { not_yet, and_goes_on, and_blocked };

template <bool TwoObjects>
[[gnu::always_inline]] inline handled handle_directly(core_head& head, const operation& op,
                                                      vms_request& request, vms_object* object,
                                                      const void* site, vms_object* second) {
  const vms_handler* const handlers = op.link->handlers.load(std::memory_order_acquire);
  if (!head.direct || handlers == nullptr || class_of(op) == wait_class::event ||
      is_in_handler(static_cast<master&>(head)) || !lock(*object)) [[unlikely]] {
    return handled::not_yet;
  }
  if (TwoObjects && !try_lock(*second)) [[unlikely]] {
    unlock(*object);
    return handled::not_yet;
  }
  auto& self = static_cast<master&>(head);
  address(request, self.current(), object, site, second);
  {
    const direct_handler_scope inside(self.handling, op);
    handlers[op.index](op.link->instance, &request);
  }
  if (request.status != VMS_DONE && !end_reach(request)) [[unlikely]] {
    if (TwoObjects) unlock(*second);
    unlock(*object);
    return handled::not_yet;
  }
  const bool blocked = request.queue != nullptr;
  vms_unit* const ready = request.ready;
  if (blocked) note_wait(op, request);
  if (TwoObjects) unlock(*second);
  unlock(*object);

  if (ready != nullptr) release_directly(self, *ready);
  return blocked ? handled::and_blocked : handled::and_goes_on;
}

}  // namespace
}  // namespace vms::core

namespace vms::detail {

using namespace core;

handover send_request(const operation& op, vms_request& request, vms_object* object,
                      const void* site) {
  core_head& head = current_head();
  const handled result = handle_directly<false>(head, op, request, object, site, nullptr);
  if (result == handled::and_goes_on) return {};
  if (result == handled::and_blocked) return suspend(static_cast<master&>(head));
  return send_fully(op, request, object, site, nullptr);
}

handover send_request(const operation& op, vms_request& request, vms_object* object,
                      const void* site, vms_object* second) {
  core_head& head = current_head();
  const handled result = handle_directly<true>(head, op, request, object, site, second);
  if (result == handled::and_goes_on) return {};
  if (result == handled::and_blocked) return suspend(static_cast<master&>(head));
  return send_fully(op, request, object, site, second);
}

void send_limited_request(const operation& op, vms_request& request, vms_object* object,
                          const void* site, vms_object* second, const wait_limit& limit) {
  refuse_in_handler(op.name);
  plugin::give_way();
  if (never_comes(limit)) {
    return complete(second == object ? send_request(op, request, object, site)
                                     : send_request(op, request, object, site, second));
  }
  const bool gave_up = [&] {
    core::full_request sent(op, request, site, &limit);
    sent.send(object, site, second);
    return sent.gave_up_at_once();
  }();
  // A loop of waits that are too short to block must still let others run.
  if (gave_up) complete(yield_vp(site));
}

wait_status conclude(vms_request& request) {
  if (request.status == VMS_DEADLOCKED) core::throw_deadlock(request);
  if (request.status != VMS_FAILED) return static_cast<wait_status>(request.status);
  auto& stored = *std::launder(reinterpret_cast<std::exception_ptr*>(&request.error));
  std::rethrow_exception(std::exchange(stored, nullptr));
}

void set_error(vms_request& request, std::exception_ptr error) noexcept {
  static_assert(sizeof error == sizeof request.error);
  if (request.status == VMS_FAILED) return;
  request.status = VMS_FAILED;
  ::new (&request.error) std::exception_ptr(std::move(error));
}

instant deadline_after(std::chrono::nanoseconds delay) {
  if (delay == never) return never;
  return delay + core::with_runtime([](core::engine& runtime) { return runtime.pilot->now(); });
}

instant deadline_at(std::chrono::steady_clock::time_point time) {
  if (time == std::chrono::steady_clock::time_point::max()) return never;
  return core::with_runtime([&](core::engine& runtime) {
    return runtime.pilot->translate(std::max(time.time_since_epoch(), instant{}));
  });
}

}  // namespace vms::detail

void vms_refuse(vms_request* request, const char* message) {
  try {
    throw vms::usage_error(message);
  } catch (...) {
    vms::detail::set_error(*request, std::current_exception());
  }
}
