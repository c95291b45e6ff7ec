// The interface "mutex": what vms::mutex and vms::condition_variable ask of an implementation.
#pragma once

#include <cstdint>
#include <memory>

#include <vms/plugin/fast_word.hpp>
#include <vms/plugin/request.hpp>

namespace vms::plugin {

struct mutex_interface {
  static constexpr const char* name = "mutex";
  static constexpr const char* default_implementation = "barging";
  static constexpr std::uint32_t version = 1;

  struct lock;
  struct wait;

  struct mutex_state : object {
    /// The implementation's. Zero when new, and again whenever nobody waits.
    std::uint32_t scratch = 0;
    /// The holder's id, or zero. On the fast path, VPs lock and unlock it while it is open.
    ///
    /// Whoever can do both can also destroy the mutex. So a handler may leave it open and free only
    /// if its own requester, a VP that it wakes, or a request still to come will use the mutex.
    fast_word holder;
    wait_queue<mutex_interface::lock> waiters;
    /// The implementation's, perhaps one of an earlier runtime. Dropped with the mutex.
    std::shared_ptr<void> annex;
  };

  struct condition_state : object {
    /// On the fast path, no notification is sent while this is nonzero.
    fast_word unwatched;
    wait_queue<wait> waiters;
  };

  /// Sent again for as long as it returns without `acquired`. Refused if the sender is the holder.
  struct lock : request<mutex_state> {
    static constexpr const char* name = "mutex.lock";
    bool limited = false;      ///< Whether the sender may give up.
    std::uint32_t losses = 0;  ///< How often it has returned without the mutex.
    bool acquired = false;
  };

  /// Never blocks.
  struct try_lock : request<mutex_state> {
    static constexpr const char* name = "mutex.try_lock";
    bool acquired = false;
  };

  /// Refused unless the sender is the holder.
  struct unlock : request<mutex_state> {
    static constexpr const char* name = "mutex.unlock";
  };

  /// Unlocks `mutex`, whose master lock is held too, and blocks. The sender then locks it again.
  struct wait : request<condition_state> {
    static constexpr const char* name = "condition_variable.wait";
    mutex_state* mutex;
    bool released = false;  ///< Set once the mutex has been unlocked.
  };

  struct notify : request<condition_state> {
    static constexpr const char* name = "condition_variable.notify";
    bool all;
  };

  using requests = request_list<lock, try_lock, unlock, wait, notify>;
};

}  // namespace vms::plugin
