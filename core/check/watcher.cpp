// Requests, and plain memory.
#include "check/watcher.hpp"

#include <link.h>
#include <pthread.h>

#include <array>
#include <cerrno>
#include <mutex>

#include "check/source_lines.hpp"

namespace vms {

constinit std::atomic<detail::probe*> detail::current_probe{};
constinit std::atomic<detail::checked_code> detail::loaded_checked_code{};

}  // namespace vms

namespace vms::core {
namespace {

constinit thread_local bool is_visiting = false;

const char* verb_of(access_kind kind) noexcept {
  constexpr std::array verbs{"reads", "atomically reads", "atomically writes", "writes", "frees"};
  return verbs[static_cast<std::size_t>(kind)];
}

}  // namespace

void watcher::visit::enter() noexcept {
  if (is_visiting) return;
  holds_lock_ = is_visiting = true;
  saved_errno_ = errno;
  owner_.lock_.lock();
  if (!owner_.run_) return;
  current = &*owner_.run_;
  const actor_id id = current->driver.calling_actor();
  is_outsider = id == turn_giver::outsider;
  if (!is_outsider && id != turn_giver::no_actor) self = &owner_.actor_of(id);
}

void watcher::visit::leave() noexcept {
  if (!holds_lock_) return;
  owner_.lock_.unlock();
  errno = saved_errno_;
  holds_lock_ = is_visiting = is_outsider = false;
  current = nullptr;
  self = nullptr;
}

bool watcher::visit::give_turn(const pause& how) noexcept {
  owner_.give_thread_back(*self);
  self->skipped_steps = 0;
  current->choices.pauses(2 * self->number, how);
  turn_giver& driver = current->driver;
  const int own_errno = saved_errno_;
  leave();
  driver.pause_caller();
  errno = own_errno;
  enter();
  return self != nullptr;
}

watcher& watcher::instance() {
  static watcher& only = *[] {
    pthread_atfork(nullptr, nullptr, [] { detail::current_probe = nullptr; });
    return new watcher;
  }();
  return only;
}

void watcher::attach(turn_giver& driver, chooser& choices) {
  const visit call(*this);
  run_.emplace(driver, choices);
  actor& host = actor_of(0);
  host.title = "the main thread";
  host.in = code_kind::program;
  const plan_head& planned = run_->record.state().planned;
  tracks_calls_ = planned.describe || planned.strict;
  if (detail::loaded_checked_code != detail::checked_code::none) {
    run_->record.saw(sees_memory() ? sighting::checked_code : sighting::foreign_heap);
  }
  detail::current_probe = this;
}

void watcher::detach() noexcept {
  detail::current_probe = nullptr;
  const visit call(*this);
  run_.reset();
}

void watcher::find_thread_storage() {
  decltype(thread_storage_) found;
  dl_iterate_phdr(
      [](dl_phdr_info* binary, std::size_t /*size*/, void* erased) {
        for (const auto& segment : std::span(binary->dlpi_phdr, binary->dlpi_phnum)) {
          if (segment.p_type != PT_TLS || binary->dlpi_tls_data == nullptr) continue;
          static_cast<decltype(found)*>(erased)->emplace_back(
              static_cast<const std::byte*>(binary->dlpi_tls_data), segment.p_memsz);
        }
        return 0;
      },
      &found);
  const std::lock_guard guard(lock_);
  thread_storage_.swap(found);
}

watcher::actor& watcher::actor_of(actor_id id) {
  std::deque<actor>& all = run_->actors;
  while (all.size() <= id / 2) all.push_back({static_cast<std::uint32_t>(all.size())});
  return all[id / 2];
}

void watcher::begins(std::string title, const void* unit) noexcept {
  const visit call(*this);
  if (call.self == nullptr) return;
  call.self->title = std::move(title);
  run_->order.acquire(call.self->number, key(unit));
}

void watcher::enters_core(const char* operation, const void* site, bool yields) noexcept {
  const visit call(*this);
  if (call.self == nullptr) return;
  actor& self = *call.self;
  self.in = code_kind::core;
  give_thread_back(self);
  if (!yields) self.looks.sends_request();
  run_->choices.pauses(2 * self.number,
                       yields ? self.looks.before({site, nullptr}, operation)
                              : pause{pause::kind::runs_on, operation, self.looks.polls()});
}

void watcher::pauses_after_request(bool has_joined) noexcept {
  const visit call(*this);
  if (call.self == nullptr) return;
  give_thread_back(*call.self);
  run_->choices.pauses(
      2 * call.self->number,
      {has_joined ? pause::kind::joined : pause::kind::runs_on, nullptr, call.self->looks.polls()});
}

void watcher::has_yielded(const void* site) noexcept {
  const visit call(*this);
  if (call.self != nullptr) note_look(*call.self, {site, nullptr}, 0);
}

code_kind watcher::where() noexcept {
  const visit call(*this);
  return call.self != nullptr ? call.self->in : code_kind::core;
}

void watcher::moves_to(code_kind place) noexcept {
  const visit call(*this);
  if (call.self != nullptr) call.self->in = place;
}

void watcher::retire(actor_id id) noexcept {
  const visit call(*this);
  if (call.current != nullptr) run_->order.retire(id / 2);
}

void watcher::add_touch(const void* address, touch_kind kind) {
  run_state& state = run_->record.state();
  if (!state.planned.logs) return;
  const auto [place, is_new] = run_->places.try_emplace(key(address), state.places);
  if (is_new) ++state.places;
  run_->record.add_touch(touch(place->second, kind));
}

void watcher::touches(const void* address, touch_kind kind) noexcept {
  const visit call(*this);
  if (call.self != nullptr) add_touch(address, kind);
}

bool watcher::takes_turns() noexcept { return visit(*this).self != nullptr; }

std::size_t watcher::draw(std::size_t count) noexcept {
  const visit call(*this);
  return call.self != nullptr ? run_->choices.draw(static_cast<std::uint32_t>(count)) : count;
}

void watcher::enter_function(const void* caller) noexcept {
  if (!tracks_calls_.load(std::memory_order_relaxed)) return;
  const visit call(*this);
  if (call.self != nullptr) call.self->frame = run_->frames.enter(call.self->frame, caller);
}

void watcher::leave_function() noexcept {
  if (!tracks_calls_.load(std::memory_order_relaxed)) return;
  const visit call(*this);
  if (call.self != nullptr) call.self->frame = run_->frames.leave(call.self->frame);
}

std::string watcher::mark(const void* caller, std::uint32_t frame) {
  return mark_of(run_->frames.calls(caller, frame), run_->record.state());
}

void watcher::add_access(actor& self, const void* address, std::size_t size, access_kind kind,
                         const void* caller) {
  run_record& record = run_->record;
  if (self.in == code_kind::core || !sees_memory() || record.state().result != verdict::none)
    return;
  const memory_access made{caller, run_->order.now(self.number), self.frame, kind};
  const std::optional<memory_access> rival = run_->accesses.add(key(address), size, made);
  // Had this come first, it might have raced with the free.
  if (run_->accesses.may_be_stale(key(address), self.number)) record.mark_irregular();
  if (run_->accesses.has_overflowed()) record.saw(sighting::too_much_memory);
  if (!rival) return;
  const auto line = [this](const memory_access& each) {
    return "\n  " + run_->actors[each.when.actor].title + ' ' + verb_of(each.kind) + " it at " +
           mark(each.caller, each.frame);
  };
  record.fail(verdict::data_race,
              "data race: nothing orders these two uses of one place in memory" + line(*rival) +
                  line(made));
  run_->driver.raced();
}

void watcher::access(const void* address, std::size_t size, bool writes,
                     const void* caller) noexcept {
  const visit call(*this);
  if (call.self == nullptr || call.self->in == code_kind::core || address == &errno) return;
  const auto holds_it = [&](std::span<const std::byte> storage) {
    return key(address) - key(storage.data()) < storage.size();
  };
  if (std::ranges::any_of(thread_storage_, holds_it)) take_thread(*call.self);
  add_access(*call.self, address, size, writes ? access_kind::write : access_kind::read, caller);
}

void watcher::allocated(const void* block, std::size_t size) noexcept {
  const visit call(*this);
  if (call.current == nullptr) return;
  const std::uintptr_t first = key(block);
  run_->accesses.renew(
      first, size,
      call.self != nullptr ? std::optional(run_->order.now(call.self->number)) : std::nullopt);
  run_->order.forget(first, size);
  erase_range(run_->places, first, size);
  erase_range(run_->atomics, first, size);
  erase_range(run_->holds, first, size);
  erase_range(run_->objects, first, size);
}

void watcher::frees(const void* block, std::size_t size, const void* caller) noexcept {
  const visit call(*this);
  if (call.self != nullptr) add_access(*call.self, block, size, access_kind::free, caller);
}

// Which descriptors are connected is unknown, so any input follows all earlier output.
void watcher::uses_kernel(bool writes) noexcept {
  static const char kernel = 0;
  shares(&kernel);
  writes ? release(&kernel) : acquire(&kernel);
}

void watcher::acquire(const void* address) noexcept {
  if (!sees_memory()) return;
  const visit call(*this);
  if (call.self != nullptr) run_->order.acquire(call.self->number, key(address));
}

void watcher::release(const void* address) noexcept {
  const visit call(*this);
  if (call.is_outsider) run_->order.release_everything(key(address));
  if (call.self != nullptr) run_->order.release(call.self->number, key(address));
}

}  // namespace vms::core
