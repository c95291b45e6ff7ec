// Who is calling into the core: a VP on its master, or a plain thread through its stand-in.
#pragma once

#include <cstdint>

#include "master/engine.hpp"
#include "master/work.hpp"

namespace vms::core {

/// Keeps the runtime from being destroyed while a plain thread is inside the core.
class lease {
 public:
  /// Of the runtime that is alive, if one is.
  lease() noexcept;
  lease(const lease&) = delete;
  lease& operator=(const lease&) = delete;
  ~lease() { release(); }

  /// Starts a default runtime if there was none. Throws what starting it throws.
  engine& require();
  void release() noexcept;
  [[nodiscard]] engine* get() const noexcept { return runtime_; }

  /// Lets leases refer to `runtime`.
  static void open(engine& runtime) noexcept;
  /// Stops new leases, unless one is held.
  static bool try_close() noexcept;
  /// In the child of a fork, whose masters are gone.
  static void poison() noexcept;

 private:
  void acquire() noexcept;

  engine* runtime_ = nullptr;
};

/// Defined with the runtime's life cycle. It does nothing if a runtime is alive.
void start_default_runtime();
/// If `main` calls pthread_exit, that runtime stops once all such callers have ended too.
void note_user_thread() noexcept;

/// The calling thread's stand-in, made on first use.
vp_record& stand_in();

/// Whether `record` is the calling thread's stand-in.
bool is_stand_in(const vp_record* record) noexcept;

/// The running VP, or the stand-in.
inline vp_record& calling_vp() {
  master* const self = current_master();
  return self != nullptr ? self->current() : stand_in();
}

/// How many times plain threads have called into the core.
std::uint64_t outside_calls() noexcept;
void note_outside_call() noexcept;

/// One step of a caller, which the driver sees begin and end.
class caller {
 public:
  /// Starts a default runtime if there is none.
  explicit caller(const step& what);
  caller(const caller&) = delete;
  caller& operator=(const caller&) = delete;
  ~caller();

  /// Lets the runtime stop while a plain thread sleeps. `runtime` must not be used afterwards.
  void let_go() noexcept;
  void note_join(const vms_object* object) noexcept { what_.joins = object; }
  void note_fast() noexcept { what_.is_fast = true; }
  void note_outside() noexcept { what_.is_outside = true; }
  void note_switch() noexcept {
    what_.switched = true;
    if (runtime_->observed) pause_work(*runtime_, *vp_);
  }

  [[nodiscard]] engine& runtime() const noexcept { return *runtime_; }
  [[nodiscard]] vp_record& vp() const noexcept { return *vp_; }

 private:
  std::optional<lease> lease_;
  engine* runtime_;
  vp_record* vp_;
  step what_;
};

/// Calls `use` with the runtime, starting a default one if need be. The driver sees no step.
template <class Use>
auto with_runtime(Use use) {
  if (master* const self = current_master()) return use(self->runtime);
  lease held;
  return use(held.require());
}

/// Calls `use` with the runtime that is alive, or with null.
template <class Use>
auto with_any_runtime(Use use) {
  if (master* const self = current_master()) return use(&self->runtime);
  const lease held;
  return use(held.get());
}

}  // namespace vms::core
