#include "requests/deadlock.hpp"

#include <algorithm>
#include <memory>
#include <mutex>
#include <tuple>
#include <vector>

#include <vms/error.hpp>

#include "base/sanitizers.hpp"
#include "base/text.hpp"
#include "diagnostics/call_site.hpp"
#include "master/object_lock.hpp"
#include "master/ready.hpp"
#include "requests/caller.hpp"
#include "requests/operations.hpp"

namespace vms::core {
namespace {

constexpr std::size_t max_listed = 50;

/// Calls `visit` with each VP and stand-in, under the lock that keeps it from ending.
template <class Visit>
void for_each_vp(Visit visit) {
  for (std::uint32_t index = 0; index < slot_count(); ++index) {
    slot& each = slot_at(index);
    if (each.tenant.load(std::memory_order_relaxed) == nullptr) continue;
    const object_guard guard(each.object);
    if (detail::vp_view* const tenant = each.tenant.load(std::memory_order_acquire)) {
      visit(as_vp(*tenant));
    }
  }
}

struct wait_line {
  vp_id waiter;
  std::string text;
  std::string site;
  std::string holder;
  bool site_is_poor;
  call_stack stack{};

  wait_line(const vp_record& record, const detail::operation& op)
      : waiter(record.id),
        text(record.title()),
        site(site_text(record.wait_site.load(std::memory_order_relaxed))),
        site_is_poor(is_library_site(record.wait_site.load(std::memory_order_relaxed))) {
    if (record.name[0] == '\0' && !is_library_site(record.start_site)) {
      text += " (started at " + site_text(record.start_site) + ')';
    }
    text += std::string(" waits in ") + op.name;
  }
};

std::string format(const std::vector<wait_line>& lines, std::size_t total) {
  std::string text;
  for (const wait_line& line : lines) {
    const std::string better = line.site_is_poor ? line.stack.user_line() : "";
    const std::string& site = better.empty() ? line.site : better;
    text += "  " + line.text + (site.empty() ? "" : " at " + site) + line.holder + '\n';
  }
  if (total > lines.size()) text += "  and " + std::to_string(total - lines.size()) + " more\n";
  return text;
}

/// One deadlock. A call site inside std::lock_guard tells the user nothing, so the VPs whose waits
/// fail first add their call stacks, and meet here before any of them throws.
struct report : plugin::object {
  std::vector<wait_line> lines;
  std::size_t total = 0;
  std::size_t expected = 0;
  std::atomic<std::size_t> users{0};
  vms_wait_queue arrived{};
  std::once_flag composed;
  std::string message;

  explicit report(const std::vector<vp_record*>& blocked) : total(blocked.size()) {
    for (const vp_record* each : blocked) {
      if (lines.size() == max_listed) break;
      wait_line& line = lines.emplace_back(*each, *each->waiting.load());
      const std::uint64_t* const holder = each->request->holder;
      const vp_id id{holder != nullptr ? *holder & (UINT64_MAX >> 1U) : 0};
      if (id == vp_id{}) continue;
      const bool is_wait_for_end = class_of(*each->waiting.load()) != wait_class::peer;
      line.holder = (is_wait_for_end ? ", for " : ", held by ") + plugin::name_of(id);
    }
  }

  const std::string& text() {
    std::call_once(composed, [this] {
      const std::string loss = with_any_runtime(
          [](const engine* runtime) { return runtime != nullptr ? runtime->faults.loss() : ""; });
      message = "deadlock: every VP is blocked, and nothing is left that could wake one:\n" +
                format(lines, total) +
                (loss.empty() ? "Take locks in one order, and see that each wait has a partner."
                              : "The cause is that " + loss);
    });
    return message;
  }
};

void handle_arrival(void* /*instance*/, vms_request* request) {
  auto& meeting = static_cast<report&>(*request->object);
  if (meeting.expected != 0 && --meeting.expected != 0) {
    return vms_block(request, &meeting.arrived, nullptr);
  }
  plugin::master(*request).wake_all(meeting.arrived);
}

constexpr auto arrive_at_report =
    core_operation<&handle_arrival>("deadlock", wait_class::last_resort);

int rank_of(const vp_record* blocked) {
  const wait_class waits = class_of(*blocked->waiting.load());
  return waits == wait_class::children ? 100 : static_cast<int>(waits);
}

/// Those whose waits fail first come first.
std::vector<vp_record*> blocked_vps() {
  std::vector<vp_record*> blocked;
  for_each_vp([&](vp_record& each) {
    if (each.waiting.load() != nullptr) blocked.push_back(&each);
  });
  std::ranges::sort(blocked, {}, [](const vp_record* each) {
    return std::tuple(rank_of(each), each->ordinal, index_of(each->id));
  });
  return blocked;
}

void unlink_wait(vp_record& waiter) noexcept {
  const std::lock_guard control(waiter.control);
  const object_guard guard(*waiter.request->object, waiter.request->second, true);
  vms_unlink(waiter.request);
  waiter.armed = nullptr;
}

}  // namespace

std::string describe_waits() {
  std::vector<wait_line> lines;
  std::size_t total = 0;
  for_each_vp([&](const vp_record& each) {
    const detail::operation* const op = each.waiting.load(std::memory_order_relaxed);
    if (op != nullptr && ++total <= max_listed) lines.emplace_back(each, *op);
  });
  return format(lines, total);
}

std::string describe_deadlock() { return report(blocked_vps()).text(); }

bool break_deadlock(engine& runtime) noexcept {
  std::vector<vp_record*> victims = blocked_vps();
  if (victims.empty() || class_of(*victims[0]->waiting.load()) == wait_class::children)
    return false;
  auto shared = std::make_unique<report>(victims);
  runtime.pilot->deadlocked();
  const int first_rank = rank_of(victims[0]);
  std::erase_if(victims, [&](const vp_record* each) { return rank_of(each) != first_rank; });
  shared->expected = shared->users = victims.size();

  for (vp_record* each : victims) {
    unlink_wait(*each);
    each->request->status = VMS_DEADLOCKED;
    each->request->error = shared.get();
    each->reason = VMS_WOKEN;
  }
  static_cast<void>(shared.release());  // The last victim to throw frees it.
  for (vp_record* each : victims) make_ready(runtime, current_master(), *each);
  return true;
}

void abandon_vps() noexcept {
  for (vp_record* each : blocked_vps()) {
    if (each->kind != vp_kind::stand_in) unlink_wait(*each);
  }
  for_each_vp([](const vp_record& each) {
    if (each.kind != vp_kind::stand_in) each.seat->tenant.store(nullptr);
  });
}

void throw_deadlock(vms_request& request) {
  const auto release = [](report* used) {
    annotate_release(used);
    if (--used->users != 0) return;
    annotate_acquire(used);
    delete used;
  };
  const std::unique_ptr<report, decltype(release)> owned(static_cast<report*>(request.error));
  report& shared = *owned;
  const auto own = std::ranges::find(shared.lines, vp_id{request.requester_id}, &wait_line::waiter);
  if (own != shared.lines.end() && own->site_is_poor) own->stack.capture();
  vms_request arrival;
  call(arrive_at_report, arrival, shared, nullptr);
  with_runtime([&](engine& runtime) { runtime.pilot->explained(shared.text()); });
  throw deadlock_error(shared.text());
}

}  // namespace vms::core
