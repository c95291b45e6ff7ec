#include "requests/caller.hpp"

#include <pthread.h>
#include <unistd.h>

#include <atomic>
#include <memory>

#include <vms/error.hpp>

#include "base/sanitizers.hpp"
#include "master/dispatch.hpp"
#include "master/ready.hpp"

namespace vms::core {
namespace {

// A lease counts itself and then reads the pointer; try_close clears the pointer and then reads the
// count. Both are sequentially consistent, so one of them sees the other.
std::atomic<engine*> open_runtime{nullptr};
std::atomic<int> leases{0};
std::atomic<bool> poisoned{false};
std::atomic<std::uint64_t> calls{0};

thread_local vp_record* this_threads_stand_in = nullptr;

void end_stand_in(void* erased) noexcept {
  auto* const record = static_cast<vp_record*>(erased);
  destroy_locals(*record);
  lease held;
  const bool global_lock = held.get() != nullptr && held.get()->global_lock;
  if (vms_unit* const woken = end_tenancy(*record, global_lock)) {
    release_ring(held.require(), nullptr, *woken);
  }
  ++calls;  // After the wake, since this thread may end before a watcher counts it.
  this_threads_stand_in = nullptr;
  release_slot(*record->seat);
  delete record;
}

}  // namespace

lease::lease() noexcept { acquire(); }

void lease::acquire() noexcept {
  ++leases;
  runtime_ = open_runtime.load();
  if (runtime_ == nullptr) --leases;
  annotate_acquire(&open_runtime);
}

engine& lease::require() {
  while (runtime_ == nullptr) {
    if (poisoned) {
      throw usage_error(
          "VMS cannot be used in the child of a fork that was made while a runtime was alive; "
          "call exec first, or fork before the runtime starts");
    }
    start_default_runtime();
    acquire();
  }
  return *runtime_;
}

void lease::release() noexcept {
  if (std::exchange(runtime_, nullptr) == nullptr) return;
  annotate_release(&leases);
  --leases;
}

void lease::open(engine& runtime) noexcept {
  annotate_release(&open_runtime);
  open_runtime = &runtime;
}

bool lease::try_close() noexcept {
  engine* const runtime = open_runtime.exchange(nullptr);
  const bool unused = leases == 0;
  if (!unused) open_runtime = runtime;
  annotate_acquire(&leases);
  return unused;
}

void lease::poison() noexcept {
  open_runtime = nullptr;
  poisoned = true;
}

vp_record& stand_in() {
  if (this_threads_stand_in != nullptr) return *this_threads_stand_in;
  // A key's destructor, unlike a thread_local's, is not run by exit, so static destructors on the
  // main thread can still make requests.
  static const pthread_key_t key = [] {
    pthread_key_t made{};
    if (pthread_key_create(&made, &end_stand_in) != 0)
      throw resource_error("no thread key is left");
    return made;
  }();
  auto record = std::make_unique<vp_record>(vp_kind::stand_in, nullptr);
  record->seat = &acquire_slot(0, VMS_NONE);
  record->id = record->seat->new_id();
  record->is_main_thread = gettid() == getpid();
  record->seat->tenant.store(record.get(), std::memory_order_release);
  pthread_setspecific(key, record.get());
  note_user_thread();
  return *(this_threads_stand_in = record.release());
}

bool is_stand_in(const vp_record* record) noexcept {
  return record != nullptr && record == this_threads_stand_in;
}

std::uint64_t outside_calls() noexcept { return calls; }
void note_outside_call() noexcept { ++calls; }

caller::caller(const step& what) : what_(what) {
  if (master* const self = current_master()) {
    runtime_ = &self->runtime;
    vp_ = &self->current();
  } else {
    runtime_ = &lease_.emplace().require();
    vp_ = &stand_in();
    ++calls;
  }
  if (runtime_->observed) enter_step(*runtime_, *vp_, what_);
}

caller::~caller() {
  if (runtime_ != nullptr && runtime_->observed) leave_step(*runtime_, *vp_, what_);
}

void caller::let_go() noexcept {
  runtime_ = nullptr;
  lease_.reset();
}

}  // namespace vms::core
