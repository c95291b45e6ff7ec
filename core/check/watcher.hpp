// Follows what each VP of a checked run does. It makes steps of atomic operations, finds data
// races, and writes down what each step touches, for the search.
#pragma once

#include <deque>
#include <memory_resource>
#include <optional>
#include <span>
#include <string>

#include "base/probe.hpp"
#include "base/spinlock.hpp"
#include "check/call_tree.hpp"
#include "check/chooser.hpp"
#include "check/poll_history.hpp"
#include "check/shadow.hpp"

namespace vms::core {

/// What the watcher needs of the driver.
class turn_giver {
 public:
  static constexpr actor_id no_actor = UINT32_MAX;  // The driver itself.
  static constexpr actor_id outsider = UINT32_MAX - 1;

  /// From any thread.
  virtual actor_id calling_actor() noexcept = 0;
  /// Returns when the calling actor has its turn again.
  virtual void pause_caller() noexcept = 0;
  /// The record has a new verdict.
  virtual void raced() noexcept = 0;

 protected:
  turn_giver() = default;
  ~turn_giver() = default;
};

using detail::code_kind;

/// Its calls concern the calling actor, and do nothing while it is not attached.
class watcher final : public detail::probe {
 public:
  static watcher& instance();

  /// Forgets all that came before.
  void attach(turn_giver& driver, chooser& choices);
  void detach() noexcept;
  /// On the thread that runs the VPs.
  void find_thread_storage();

  void begins(std::string title, const void* unit) noexcept;
  /// These two tell the chooser how the actor is about to pause.
  void enters_core(const char* operation, const void* site, bool yields) noexcept;
  void pauses_after_request(bool has_joined) noexcept;
  void has_yielded(const void* site) noexcept;
  code_kind where() noexcept override;
  void moves_to(code_kind place) noexcept override;
  /// From the driver, once the actor has ended.
  void retire(actor_id id) noexcept;
  void touches(const void* address, touch_kind kind) noexcept;

  void enter_function(const void* caller) noexcept override;
  void leave_function() noexcept override;
  void access(const void* address, std::size_t size, bool writes,
              const void* caller) noexcept override;
  void allocated(const void* block, std::size_t size) noexcept override;
  void frees(const void* block, std::size_t size, const void* caller) noexcept override;
  void acquire(const void* address) noexcept override;
  void release(const void* address) noexcept override;
  void shares(const void* address) noexcept override { touches(address, touch_kind::writes); }
  void uses_kernel(bool writes) noexcept override;
  bool takes_turns() noexcept override;
  std::size_t draw(std::size_t count) noexcept override;

  // In watcher_steps.cpp.
  void before_atomic(const detail::atomic_operation& planned) noexcept override;
  void after_atomic(const detail::atomic_operation& done) noexcept override;
  void fence(std::memory_order order) noexcept override;
  void uses_fast_word(const void* address) noexcept override;
  void has_handled(const void* object, std::size_t size) noexcept override;
  bool before_lock(const detail::thread_lock& lock, bool waits) noexcept override;
  void after_lock(const detail::thread_lock& lock) noexcept override;
  void before_unlock(const detail::thread_lock& lock) noexcept override;
  bool yield_thread(const void* caller, bool awaits_notice) noexcept override;
  void uses_thread() noexcept override;
  void initialises(const void* guard, bool begins) noexcept override;
  void uses_stop_state(std::uint32_t* owners, std::uint32_t* word, bool stops) noexcept override;

 private:
  struct actor {
    std::uint32_t number = 0;
    std::string title{};
    code_kind in = code_kind::core;
    poll_history looks{};
    std::uint32_t frame = 0;
    const void* next_fast_word = nullptr;
    bool has_thread = false;
    std::uint32_t initialisers = 0;
    std::uint32_t skipped_steps = 0;
  };

  struct atomic_facts {
    std::optional<std::uint64_t> value;
    bool has_hidden_writer = false;  // One whose order is accounted for.
  };

  struct hold {
    std::uint32_t actor;
    bool is_shared;
  };

  struct run {
    run(turn_giver& its_driver, chooser& its_choices)
        : driver(its_driver), choices(its_choices), record(its_choices.record()) {}

    turn_giver& driver;
    chooser& choices;
    run_record& record;
    // Apart from the program's heap, where the reuse of an address may be what makes a bug.
    std::pmr::unsynchronized_pool_resource memory;
    happens_before order{memory};
    shadow accesses{order, memory};
    call_tree frames{memory};
    std::deque<actor> actors;
    std::pmr::map<std::uintptr_t, std::uint32_t> places{&memory};
    std::pmr::map<std::uintptr_t, std::size_t> objects{&memory};  // With their sizes.
    std::pmr::map<std::uintptr_t, atomic_facts> atomics{&memory};
    std::pmr::multimap<std::uintptr_t, hold> holds{&memory};
  };

  /// Holds the lock, and says who calls. One within another is empty: the watcher's own
  /// allocations and strings come back to it.
  class visit {
   public:
    explicit visit(watcher& owner) noexcept : owner_(owner) { enter(); }
    visit(const visit&) = delete;
    visit& operator=(const visit&) = delete;
    ~visit() { leave(); }

    /// Returns false if the caller takes turns no longer.
    bool give_turn(const pause& how) noexcept;

    run* current = nullptr;
    actor* self = nullptr;
    bool is_outsider = false;

   private:
    void enter() noexcept;
    void leave() noexcept;

    watcher& owner_;
    bool holds_lock_ = false;
    int saved_errno_ = 0;
  };

  static std::uintptr_t key(const void* address) noexcept {
    return reinterpret_cast<std::uintptr_t>(address);
  }
  static bool sees_memory() noexcept {
    return detail::loaded_checked_code.load(std::memory_order_relaxed) ==
           detail::checked_code::with_heap;
  }

  // All of these are called within a visit.
  actor& actor_of(actor_id id);
  void add_touch(const void* address, touch_kind kind);
  void add_access(actor& self, const void* address, std::size_t size, access_kind kind,
                  const void* caller);
  std::string mark(const void* caller, std::uint32_t frame);
  void take_thread(actor& self);
  void give_thread_back(actor& self);
  bool make_step(visit& call, look next, const char* name);
  bool wait_a_turn(visit& call);
  void note_look(actor& self, look made, std::uint64_t seen);
  void describe(const actor& self, const std::string& what, const void* caller);
  void follow_handlers(std::uintptr_t word);
  void check_value(actor& self, const detail::atomic_operation& done);
  void meet_outsider(const void* address, bool releases);

  spinlock lock_;
  std::optional<run> run_;
  std::atomic<bool> tracks_calls_{false};
  std::vector<std::span<const std::byte>> thread_storage_;
};

}  // namespace vms::core
