// The steps between requests: atomics, and the locks and yields of threads.
#include <algorithm>
#include <cstring>

#include <vms/detail/core_view.hpp>

#include "check/source_lines.hpp"
#include "check/watcher.hpp"

namespace vms::core {
namespace {

using detail::atomic_kind;

constexpr std::uint32_t most_skipped_steps = 1000;  // So that a spin still ends.

/// Inline code reads its master's flags before many requests.
bool is_of_master(const void* address) noexcept {
  return reinterpret_cast<std::uintptr_t>(address) -
             reinterpret_cast<std::uintptr_t>(detail::current_core()) <
         sizeof(detail::core_view);
}

/// Addresses are left out, since they differ from run to run.
std::string value_text(const detail::atomic_operation& done) {
  const auto text = [&](std::uint64_t bits) -> std::string {
    if (done.size == 4) return std::to_string(static_cast<std::int32_t>(bits));
    const auto value = static_cast<std::int64_t>(bits);
    return value > -100'000 && value < 100'000 ? std::to_string(value) : "";
  };
  const std::string before = text(done.before);
  const std::string after = text(done.after);
  if (after.empty() || (done.kind == atomic_kind::update && before.empty())) return "";
  return " (" + (done.kind == atomic_kind::update ? before + " to " : "") + after + ')';
}

}  // namespace

void watcher::take_thread(actor& self) {
  if (self.number == 0 || std::exchange(self.has_thread, true)) return;
  run_->order.acquire(self.number, key(&thread_storage_));
  run_->record.saw(sighting::kept_turn);
  run_->record.mark_irregular();
}

void watcher::give_thread_back(actor& self) {
  if (std::exchange(self.has_thread, false))
    run_->order.release(self.number, key(&thread_storage_));
}

void watcher::uses_thread() noexcept {
  const visit call(*this);
  if (call.self != nullptr && call.self->in == code_kind::program) take_thread(*call.self);
}

bool watcher::make_step(visit& call, look next, const char* name) {
  actor& self = *call.self;
  if (self.in != code_kind::program) return true;
  const pause how = self.looks.before(next, name);
  const bool keeps_turn = self.has_thread || self.initialisers != 0;
  if (keeps_turn && how.how == pause::kind::runs_on && ++self.skipped_steps < most_skipped_steps)
    return true;
  if (!call.give_turn(how)) return false;
  run_->choices.note(name);
  return true;
}

bool watcher::wait_a_turn(visit& call) {
  return call.give_turn(
      {pause::kind::polls, nullptr, true, run_->choices.news_for(2 * call.self->number)});
}

void watcher::note_look(actor& self, look made, std::uint64_t seen) {
  if (self.in == code_kind::handler || self.initialisers != 0) return;
  self.looks.after(made, seen, run_->choices.news_for(2 * self.number));
}

void watcher::describe(const actor& self, const std::string& what, const void* caller) {
  if (self.in != code_kind::program || !run_->record.describes()) return;
  run_->record.add_line(unless_internal + self.title + ": " + what + " at " +
                        mark(caller, self.frame));
}

void watcher::meet_outsider(const void* address, bool releases) {
  run_->record.state().met_outside_atomics = true;
  if (!releases) return;
  run_->order.release_everything(key(address));
  run_->atomics[key(address)].has_hidden_writer = true;
}

void watcher::before_atomic(const detail::atomic_operation& planned) noexcept {
  if (is_of_master(planned.address)) return;
  visit call(*this);
  if (call.self != nullptr) make_step(call, {planned.caller, planned.address}, planned.name);
  if (call.is_outsider) meet_outsider(planned.address, planned.kind != atomic_kind::load);
}

// An object's second byte stands for what its handlers have done.
void watcher::has_handled(const void* object, std::size_t size) noexcept {
  if (!sees_memory()) return;
  const visit call(*this);
  if (call.current == nullptr) return;
  run_->objects[key(object)] = size;
  call.self != nullptr ? run_->order.release(call.self->number, key(object) + 1)
                       : run_->order.release_everything(key(object) + 1);
}

void watcher::follow_handlers(std::uintptr_t word) {
  if (auto owner = run_->objects.upper_bound(word); owner != run_->objects.begin()) {
    --owner;
    if (word - owner->first < owner->second) return run_->order.pass_on(owner->first + 1, word);
  }
  run_->record.saw(sighting::unseen_atomic);
  run_->order.release_everything(word);
}

void watcher::check_value(actor& self, const detail::atomic_operation& done) {
  atomic_facts& facts = run_->atomics[key(done.address)];
  if (!run_->accesses.is_atomic(key(done.address))) facts.value.reset();
  if (std::exchange(self.next_fast_word, nullptr) == done.address) {
    // Any request may have changed it, or may be about to.
    run_->record.mark_irregular();
    if (done.before != facts.value.value_or(0)) follow_handlers(key(done.address));
  } else if (!facts.has_hidden_writer && done.before != facts.value.value_or(done.before)) {
    run_->record.saw(sighting::unseen_atomic);
    run_->record.mark_irregular();
    run_->order.release_everything(key(done.address));
    run_->order.acquire(self.number, key(done.address));
  }
  facts.value = done.after;
}

void watcher::after_atomic(const detail::atomic_operation& done) noexcept {
  if (is_of_master(done.address)) return;
  const visit call(*this);
  if (call.self == nullptr) return;
  actor& self = *call.self;
  if (run_->record.describes()) describe(self, done.name + value_text(done), done.caller);
  check_value(self, done);

  // The access follows what the operation acquires, and is among what it releases.
  const bool writes = done.kind != atomic_kind::load;
  if (done.kind != atomic_kind::store)
    run_->order.atomic(self.number, key(done.address), atomic_kind::load, done.order);
  add_access(self, done.address, done.size,
             writes ? access_kind::atomic_write : access_kind::atomic_read, done.caller);
  if (writes) run_->order.atomic(self.number, key(done.address), done.kind, done.order);
  add_touch(done.address, writes ? touch_kind::writes : touch_kind::reads);

  if (done.before == done.after) {
    note_look(self, {done.caller, done.address}, done.before);
  } else if (self.initialisers == 0) {
    self.looks.clear();
  }
}

void watcher::fence(std::memory_order order) noexcept {
  const visit call(*this);
  if (call.self != nullptr) run_->order.fence(call.self->number, order);
}

void watcher::uses_fast_word(const void* address) noexcept {
  const visit call(*this);
  if (call.self != nullptr) call.self->next_fast_word = address;
}

bool watcher::before_lock(const detail::thread_lock& lock, bool waits) noexcept {
  visit call(*this);
  const char* const name = waits ? "lock of a thread's mutex" : "try_lock of a thread's mutex";
  if (call.self == nullptr || !make_step(call, {lock.caller, lock.address}, name)) return true;
  describe(*call.self, name, lock.caller);
  const auto is_held = [&] {
    add_touch(lock.address, touch_kind::writes);
    const auto [first, last] = run_->holds.equal_range(key(lock.address));
    return std::any_of(first, last, [&](const auto& each) {
      return each.second.actor != call.self->number && !(each.second.is_shared && lock.is_shared);
    });
  };
  while (is_held()) {
    if (!waits) return note_look(*call.self, {lock.caller, lock.address}, 0), false;
    if (call.self->in != code_kind::program || !wait_a_turn(call)) break;
  }
  return true;
}

// Readers release the lock's second byte, which only writers acquire.
void watcher::after_lock(const detail::thread_lock& lock) noexcept {
  const visit call(*this);
  if (call.self == nullptr) return;
  run_->holds.emplace(key(lock.address), hold{call.self->number, lock.is_shared});
  run_->order.acquire(call.self->number, key(lock.address));
  if (!lock.is_shared) run_->order.acquire(call.self->number, key(lock.address) + 1);
  call.self->looks.sends_request();
}

void watcher::before_unlock(const detail::thread_lock& lock) noexcept {
  visit call(*this);
  const char* const name = "unlock of a thread's mutex";
  if (call.self != nullptr) make_step(call, {lock.caller, lock.address}, name);
  if (call.is_outsider) meet_outsider(lock.address, true);
  if (call.self == nullptr) return;
  describe(*call.self, name, lock.caller);
  const auto [first, last] = run_->holds.equal_range(key(lock.address));
  const auto own = std::find_if(
      first, last, [&](const auto& each) { return each.second.actor == call.self->number; });
  const bool is_shared = own != last && own->second.is_shared;
  run_->order.release(call.self->number, key(lock.address) + (is_shared ? 1 : 0));
  if (own != last) run_->holds.erase(own);
  add_touch(lock.address, touch_kind::writes);
}

bool watcher::yield_thread(const void* caller, bool awaits_notice) noexcept {
  visit call(*this);
  if (call.self == nullptr || call.self->in != code_kind::program ||
      !make_step(call, {caller, nullptr}, "this_thread::yield")) {
    return false;
  }
  if (awaits_notice) run_->record.saw(sighting::atomic_wait);
  note_look(*call.self, {caller, nullptr}, 0);
  return true;
}

// An initialiser makes no steps, so a run that meets it has the same as a later one.
void watcher::initialises(const void* guard, bool begins) noexcept {
  const visit call(*this);
  if (call.is_outsider) meet_outsider(guard, !begins);
  if (call.self == nullptr) return;
  if (begins) {
    ++call.self->initialisers;
    return run_->order.acquire(call.self->number, key(guard));
  }
  if (call.self->initialisers != 0) --call.self->initialisers;
  run_->order.release(call.self->number, key(guard));
  run_->atomics[key(guard)].has_hidden_writer = true;
  add_touch(guard, touch_kind::writes);
}

void watcher::uses_stop_state(std::uint32_t* owners, std::uint32_t* word, bool stops) noexcept {
  constexpr std::uint32_t is_locked = 2;
  visit call(*this);
  // The core would spin for ever on a lock whose holder has been paused.
  while (call.self != nullptr && sees_memory() && (std::atomic_ref(*word) & is_locked) != 0) {
    wait_a_turn(call);
  }
  if (call.is_outsider) meet_outsider(word, true);
  if (call.self == nullptr) return;
  for (const std::uint32_t* const each : {owners, word}) {
    run_->atomics[key(each)].has_hidden_writer = true;
    run_->order.acquire(call.self->number, key(each));
    if (stops || each == owners) run_->order.release(call.self->number, key(each));
  }
  add_touch(word, touch_kind::reads);
  if (!stops) return;
  run_->record.mark_irregular();
  call.self->in = code_kind::handler;  // The callbacks are the program's.
}

}  // namespace vms::core
