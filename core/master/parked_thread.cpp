#include "master/parked_thread.hpp"

#include <sys/auxv.h>

#include <atomic>
#include <memory>
#include <mutex>
#include <string>

#include <vms/error.hpp>

#include "base/sanitizers.hpp"
#include "base/text.hpp"
#include "master/own_threads.hpp"

namespace vms::core {
namespace {

std::atomic<int> resting_spares{0};
std::atomic<int> live_spares{0};
std::mutex spares_lock;

std::vector<pthread_t>& spares() {
  static auto& made = *new std::vector<pthread_t>;
  return made;
}

#if defined(__x86_64__) && defined(__LP64__)
bool can_set_thread_pointer() noexcept {
  constexpr unsigned long has_fsgsbase = 2;
  return (getauxval(AT_HWCAP2) & has_fsgsbase) != 0;
}
void* thread_pointer() noexcept {
  void* pointer = nullptr;
  asm volatile("movq %%fs:0, %0" : "=r"(pointer));
  return pointer;
}
void set_thread_pointer(void* pointer) noexcept {
  asm volatile("wrfsbase %0" ::"r"(pointer) : "memory");
}
#else
bool can_set_thread_pointer() noexcept { return false; }
void* thread_pointer() noexcept { return nullptr; }
void set_thread_pointer(void* /*pointer*/) noexcept {}
#endif

/// Apart, so that no thread-local address is kept across the change.
[[gnu::noinline]] void call_apart(const detail::function_ref& work) noexcept { work(); }

}  // namespace

bool parked_thread::lends_storage() noexcept {
  static const bool can = can_set_thread_pointer() && !has_sanitizer();
  return can;
}

void parked_thread::park() noexcept {
  storage_ = thread_pointer();
  for (;;) {
    free_.set();
    posted_.wait();
    annotate_acquire(this);
    if (body_ == nullptr) return;
    body_(argument_);
    annotate_release(this);
    if (is_spare_) ++resting_spares;
  }
}

void parked_thread::post(void (*body)(void*), void* argument) noexcept {
  free_.wait();
  annotate_acquire(this);
  body_ = body;
  argument_ = argument;
  if (is_spare_) --resting_spares;
  annotate_release(this);
  posted_.set();
}

void parked_thread::dismiss() noexcept { post(nullptr, nullptr); }

void parked_thread::run(detail::function_ref work) noexcept {
  if (!lends_storage()) {
    post([](void* erased) { (*static_cast<detail::function_ref*>(erased))(); }, &work);
  }
  free_.wait();
  annotate_acquire(this);
  if (lends_storage()) {
    void* const own = thread_pointer();
    set_thread_pointer(storage_);
    call_apart(work);
    set_thread_pointer(own);
  }
  free_.set();
}

spare_thread::spare_thread(const char* name, std::size_t stack_size) {
  is_spare_ = true;
  const std::lock_guard guard(spares_lock);
  spares().reserve(spares().size() + 1);
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  if (stack_size != 0) pthread_attr_setstacksize(&attributes, stack_size);
  const auto serve = [](void* self) -> void* {
    static_cast<spare_thread*>(self)->park();
    return nullptr;
  };
  begin_ordinary_spell();
  const int problem = pthread_create(&handle_, &attributes, serve, this);
  end_ordinary_spell();
  pthread_attr_destroy(&attributes);
  if (problem != 0) {
    throw resource_error(std::string("cannot start a thread for ") + name + ": " +
                         error_text(problem) +
                         "; raise the limit on threads (`ulimit -u`, pids.max), or use fewer");
  }
  spares().push_back(handle_);
  ++live_spares;
  ++resting_spares;
}

spare_thread::~spare_thread() {
  std::unique_lock guard(spares_lock);
  std::erase(spares(), handle_);
  guard.unlock();
  --live_spares;
  dismiss();
  pthread_join(handle_, nullptr);
}

int spare_thread::resting() noexcept { return resting_spares; }

bool spare_thread::exist() noexcept { return live_spares != 0; }

std::vector<pthread_t> spare_thread::all() {
  const std::lock_guard guard(spares_lock);
  return spares();
}

void spare_thread::forget_all() noexcept {
  std::construct_at(&spares_lock);
  resting_spares = 0;
  if (live_spares.exchange(0) != 0) spares().clear();
}

}  // namespace vms::core
