#include "master/handlers.hpp"

#include <cstdlib>
#include <utility>

#include <vms/error.hpp>
#include <vms/plugin/construct.hpp>

#include "base/text.hpp"
#include "diagnostics/call_site.hpp"
#include "master/engine.hpp"
#include "requests/caller.hpp"

namespace vms::core {
namespace {

// A watcher adds this to `operation`, and so knows the same call when it looks again.
constexpr std::uintptr_t seen_by_watcher = 1;
constexpr duration stuck_time = 5s;
constexpr int stuck_looks = 5;  // Time alone also passes while the process is stopped.

std::string handler_text(const running_handler& culprit, const std::string& deed) {
  return std::string("its handler of `") + culprit.request + "` " + deed;
}

/// Makes the run fail, and returns why.
std::string blame_running_handler(const std::string& deed) {
  const running_handler culprit = handler_in(own_handler_mark());
  if (culprit.plugin == nullptr) return "a handler " + deed;
  const std::string what = handler_text(culprit, deed);
  with_any_runtime([&](engine* runtime) {
    if (runtime != nullptr) runtime->report_fault(*culprit.plugin, what);
  });
  return "the plugin " + culprit.plugin->title() + " is broken: " + what;
}

void look_at(handler_mark& mark) {
  std::uintptr_t seen = mark.operation.load(relaxed);
  if (seen == 0) return;
  handler_mark::sighting& first = mark.first_seen;
  if ((seen & seen_by_watcher) == 0 || is_looking_up_a_line()) {
    first = {steady_now(), cpu_time(mark.cpu_clock.load(relaxed))};
    mark.operation.compare_exchange_strong(seen, seen | seen_by_watcher, relaxed);
    return;
  }
  const duration time = steady_now() - first.at;
  const running_handler culprit = handler_in(mark);
  if (++first.looks < stuck_looks || time < stuck_time || culprit.plugin == nullptr) return;
  const bool sleeps = cpu_time(mark.cpu_clock.load(relaxed)) - first.cpu < time / 100;
  if (std::exchange(first.is_reported, true)) return;
  warn("the plugin " + culprit.plugin->title() + (sleeps ? " is broken: " : " may be broken: ") +
       handler_text(culprit, sleeps ? "has been blocked in the kernel for 5 s"
                                    : "has been running for 5 s") +
       ". A handler must not wait: it blocks the request, with master::block, and returns");
  if (sleeps && !is_being_debugged()) std::abort();
}

}  // namespace

[[gnu::noinline]] handler_mark& own_handler_mark() noexcept {
  static thread_local constinit handler_mark of_this_thread;
  master* const self = current_master();
  return self != nullptr ? self->handling : of_this_thread;
}

running_handler handler_in(const handler_mark& mark) noexcept {
  const auto* const op =
      reinterpret_cast<const detail::operation*>(mark.operation.load(relaxed) & ~seen_by_watcher);
  if (op == nullptr) return {};
  if (const construct* const owner = mark.owner.load(relaxed)) return {&owner->file, op->name};
  const auto* const route = static_cast<const construct_set::route*>(
      std::atomic_ref(op->link->construct).load(std::memory_order_acquire));
  return {route != nullptr ? &route->target->file : nullptr, op->name};
}

void refuse_in_handler(const char* call) {
  if (!is_in_handler()) [[likely]] {
    return;
  }
  throw plugin_error(blame_running_handler(
      std::string("called `") + call +
      "`. A handler must not block or send a request: it has only the calls of its `master`"));
}

void look_for_stuck_handlers(engine& runtime) noexcept {
  for (const auto& each : runtime.masters) look_at(each->handling);
}

}  // namespace vms::core

void vms_bad_wake() {
  vms::core::blame_running_handler(
      "woke a request that was not blocked. A handler must not wake a request twice, nor one that "
      "has left its queue");
}

vms::vp_id vms::detail::id_of(const vms_unit& vp) noexcept {
  return static_cast<const core::vp_record&>(vp).id;
}

bool vms::detail::is_handled(const operation& op) noexcept {
  const auto* const route = static_cast<const core::construct_set::route*>(
      std::atomic_ref(op.link->construct).load(std::memory_order_acquire));
  return route != nullptr && route->target->handles(op.index);
}
