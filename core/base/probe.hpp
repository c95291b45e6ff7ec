// What the checker is told between requests: by libvms-check, of what the program does, and by the
// core, of the few things that it shares outside a request. Any thread may call.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>

#include <vms/plugin/abi.h>

namespace vms::detail {

enum class atomic_kind : std::uint8_t { load, store, update };

struct atomic_operation {
  const void* address;
  std::size_t size;
  atomic_kind kind;
  std::memory_order order;
  const char* name;
  const void* caller;        // A return address, as everywhere below.
  std::uint64_t before = 0;  // These two are known once it is done.
  std::uint64_t after = 0;
};

/// A lock of the C library, which knows threads and not VPs.
struct thread_lock {
  const void* address;
  bool is_shared;
  const void* caller;
};

/// The core calls checked code too: templates that the program happens to export, whose accesses
/// are not the program's, and in handlers the moves of its values, which cannot be interrupted.
enum class code_kind { core, handler, program };

class probe {
 public:
  virtual void enter_function(const void* caller) noexcept = 0;
  virtual void leave_function() noexcept = 0;
  virtual void access(const void* address, std::size_t size, bool writes,
                      const void* caller) noexcept = 0;

  /// Others may run first. The operation follows, and then `after_atomic` with what it came to be.
  virtual void before_atomic(const atomic_operation& planned) noexcept = 0;
  virtual void after_atomic(const atomic_operation& done) noexcept = 0;
  virtual void fence(std::memory_order order) noexcept = 0;
  /// Handlers change this atomic too.
  virtual void uses_fast_word(const void* address) noexcept = 0;
  /// A handler has had this object, and so may have changed the fast words in it.
  virtual void has_handled(const void* object, std::size_t size) noexcept = 0;

  /// Lets others run until no other VP holds it; or, unless it `waits`, says whether none does.
  virtual bool before_lock(const thread_lock& lock, bool waits) noexcept = 0;
  virtual void after_lock(const thread_lock& lock) noexcept = 0;
  virtual void before_unlock(const thread_lock& lock) noexcept = 0;
  /// Lets others run, in place of a system call that would. Returns false on an outside thread.
  virtual bool yield_thread(const void* caller, bool awaits_notice) noexcept = 0;
  /// Until its next request, the caller may count on having its thread or core to itself.
  virtual void uses_thread() noexcept = 0;
  /// Around the initialiser of a function's static variable, or a call of pthread_once.
  virtual void initialises(const void* guard, bool begins) noexcept = 0;

  /// Memory has no history from here on.
  virtual void allocated(const void* block, std::size_t size) noexcept = 0;
  virtual void frees(const void* block, std::size_t size, const void* caller) noexcept = 0;

  /// What came before a release of an address comes before what follows a later acquire of it.
  virtual void acquire(const void* address) noexcept = 0;
  virtual void release(const void* address) noexcept = 0;
  /// The caller's step depends on every other that names this address.
  virtual void shares(const void* address) noexcept = 0;
  /// Before output, and after input.
  virtual void uses_kernel(bool writes) noexcept = 0;
  /// The core is about to use the two atomics of a std::stop_source. Others may run first.
  virtual void uses_stop_state(std::uint32_t* owners, std::uint32_t* word, bool stops) noexcept = 0;
  /// Whose code the caller runs.
  virtual code_kind where() noexcept = 0;
  virtual void moves_to(code_kind place) noexcept = 0;

  /// Whether the caller is a VP, a task, or a plain thread that takes turns with them.
  virtual bool takes_turns() noexcept = 0;
  /// A number below `count`, each of which the search may try.
  virtual std::size_t draw(std::size_t count) noexcept = 0;

 protected:
  probe() = default;
  ~probe() = default;
};

/// Null unless a checked runtime is alive. A probe is never destroyed.
VMS_API extern std::atomic<probe*> current_probe;

enum class checked_code { none, without_heap, with_heap };
/// Set once some code that was built with vms-check has been loaded.
VMS_API extern std::atomic<checked_code> loaded_checked_code;

/// Calls `use` with the probe, if there is one.
template <class Use>
[[gnu::always_inline]] inline void with_probe(Use use) noexcept {
  if (probe* const found = current_probe.load(std::memory_order_acquire)) [[unlikely]] {
    use(*found);
  }
}

/// Around work of the core that the program reaches without a request.
class detour {
 public:
  detour() noexcept {
    with_probe([this](probe& to) { from_ = to.where(); });
  }
  detour(const detour&) = delete;
  detour& operator=(const detour&) = delete;
  ~detour() {
    with_probe([this](probe& to) { to.moves_to(from_); });
  }

 private:
  code_kind from_ = code_kind::core;
};

}  // namespace vms::detail
