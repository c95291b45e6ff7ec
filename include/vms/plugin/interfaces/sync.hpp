// The interface "sync": shared mutexes, semaphores, latches, barriers and once flags.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include <vms/plugin/fast_word.hpp>
#include <vms/plugin/reader_gate.hpp>
#include <vms/plugin/request.hpp>

namespace vms::plugin {

struct sync_interface {
  static constexpr const char* name = "sync";
  static constexpr const char* default_implementation = "fifo";
  static constexpr std::uint32_t version = 1;

  struct shared_mutex {
    struct lock;
    struct state : object {
      bool exclusive = false;
      reader_gate readers;  ///< For a plugin with `few_fast_paths`.
      std::size_t holders = 0;
      vp_id latest_holder{};  ///< Nobody, once that VP has unlocked.
      wait_queue<shared_mutex::lock> waiters;
      std::array<vp_id, 4> known_holders{};  ///< Those that found a free place when they got in.
    };
    struct lock : request<state> {
      static constexpr const char* name = "shared_mutex.lock";
      bool exclusive;
      bool may_block;
      bool acquired = false;
    };
    struct unlock : request<state> {
      static constexpr const char* name = "shared_mutex.unlock";
      bool exclusive;
    };
    /// Follows a `lock` that left the queue without the mutex, and so holds back nobody any more.
    struct give_up : request<state> {
      static constexpr const char* name = "shared_mutex.give_up";
    };
  };

  struct semaphore {
    struct acquire;
    struct state : object {
      std::ptrdiff_t count;
      wait_queue<acquire> waiters{};
    };
    struct acquire : request<state> {
      static constexpr const char* name = "semaphore.acquire";
      bool may_block;
      bool acquired = false;
    };
    struct release : request<state> {
      static constexpr const char* name = "semaphore.release";
      std::ptrdiff_t count;
      std::ptrdiff_t max;
    };
  };

  struct latch {
    struct arrive;
    struct state : object {
      std::ptrdiff_t count;
      wait_queue<arrive> waiters{};
    };
    /// Counts down, perhaps by nothing, and may then wait for zero.
    struct arrive : request<state> {
      static constexpr const char* name = "latch.arrive";
      std::ptrdiff_t count;
      bool may_block;
      bool open = false;  ///< Whether the handler left the count at zero.
    };
  };

  struct barrier {
    struct state : object {
      std::ptrdiff_t expected;
      std::ptrdiff_t missing;  ///< Zero while the completion function runs.
      bool has_completion;
      std::uint64_t phase = 0;
      wait_queue<request<state>> waiters{};
    };
    struct arrive : request<state> {
      static constexpr const char* name = "barrier.arrive";
      std::ptrdiff_t count;
      bool drops;
      bool may_block;
      std::uint64_t phase = 0;
      bool completes = false;  ///< The sender must call the completion function and `advance`.
    };
    struct advance : request<state> {
      static constexpr const char* name = "barrier.advance";
    };
    struct wait : request<state> {
      static constexpr const char* name = "barrier.wait";
      std::uint64_t phase;
    };
    /// Takes back one arrival or, if all have arrived by now, waits for the phase to end.
    struct withdraw : request<state> {
      static constexpr const char* name = "barrier.withdraw";
      std::uint64_t phase;
      bool withdrawn = false;
    };
  };

  struct once {
    struct begin;
    struct state : object {
      fast_word done;  ///< Once this is nonzero, calls return without a request.
      vp_id runner{};
      wait_queue<begin> waiters;
    };
    struct begin : request<state> {
      static constexpr const char* name = "call_once";
      bool runs = false;  ///< The sender must call its function and `end`.
    };
    struct end : request<state> {
      static constexpr const char* name = "call_once.end";
      bool succeeded;
    };
  };

  using requests =
      request_list<shared_mutex::lock, shared_mutex::unlock, shared_mutex::give_up,
                   semaphore::acquire, semaphore::release, latch::arrive, barrier::arrive,
                   barrier::advance, barrier::wait, barrier::withdraw, once::begin, once::end>;
};

}  // namespace vms::plugin
