// The interface "future": what vms::future, vms::promise and vms::async ask of an implementation.
#pragma once

#include <cstdint>

#include <vms/plugin/fast_word.hpp>
#include <vms/plugin/request.hpp>

namespace vms::plugin {

struct future_interface {
  static constexpr const char* name = "future";
  static constexpr const char* default_implementation = "promise";
  static constexpr std::uint32_t version = 1;

  struct wait;

  struct state : object {
    /// Once this is nonzero, waits return without a request.
    fast_word ready;
    wait_queue<wait> waiters;
  };

  /// Makes ready the task that will publish the result.
  struct start : request<state> {
    static constexpr const char* name = "async";
    vms_unit* task;
  };

  /// Sent once, after the result has been stored.
  struct publish : request<state> {
    static constexpr const char* name = "promise.set";
  };

  struct wait : request<state> {
    static constexpr const char* name = "future.wait";
    static constexpr wait_kind waits = wait_kind::join;
  };

  /// The wait of a destructor for an async call, which may be using the sender's stack.
  struct outlast : wait {
    static constexpr const char* name = "future.~future";
    static constexpr wait_kind waits = wait_kind::children;
  };

  using requests = request_list<start, publish, wait, outlast>;
};

}  // namespace vms::plugin
