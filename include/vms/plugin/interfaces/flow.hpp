// The interface "flow": calls that are submitted in sequence and run by their data dependences.
#pragma once

#include <array>
#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <memory>
#include <new>
#include <optional>
#include <span>
#include <unordered_map>
#include <utility>
#include <vector>

#include <vms/plugin/fast_word.hpp>
#include <vms/plugin/pool.hpp>
#include <vms/plugin/request.hpp>
#include <vms/plugin/task.hpp>

namespace vms::plugin {

struct flow_interface {
  static constexpr const char* name = "flow";
  static constexpr const char* default_implementation = "bmdfm";
  static constexpr std::uint32_t version = 1;

  struct call;
  struct state;

  /// Names a speculative loop of one flow.
  enum class loop_id : std::uint64_t { none };

  /// What a call threw. The calls that are skipped for it share it.
  struct failure {
    std::exception_ptr error;
    std::atomic<bool> observed{false};
  };
  /// The last owner runs the exception's destructor, so a handler never drops one.
  using failure_ptr = std::shared_ptr<failure>;
  using spoiled_addresses = std::unordered_map<const void*, failure_ptr>;

  static failure_ptr make_failure(std::exception_ptr error) noexcept {
    try {
      auto made = std::make_shared<failure>();
      made->error = std::move(error);
      return made;
    } catch (const std::bad_alloc&) {
      static failure out_of_memory{std::current_exception()};
      return {failure_ptr(), &out_of_memory};
    }
  }

  /// A FIFO list of nodes that have a member `next`.
  template <class Node>
  class fifo {
   public:
    [[nodiscard]] bool empty() const noexcept { return last_ == nullptr; }
    [[nodiscard]] Node& front() const noexcept { return *static_cast<Node*>(last_->next); }
    void push(Node& node) noexcept {
      node.next = empty() ? &node : std::exchange(last_->next, &node);
      last_ = &node;
    }
    Node& pop() noexcept {
      Node& first = front();
      last_->next = first.next;
      if (&first == last_) last_ = nullptr;
      return first;
    }

   private:
    Node* last_ = nullptr;
  };

  /// One version of a variable. It can outlive its flow, so it is an object of its own.
  struct result : object {
    /// 1 once the value or `failed` is set. That happens before the producer's `finish`, so a
    /// handler of the owner that reads 0 can rely on `producer`.
    fast_word ready;
    wait_queue<vms_request> waiters;
    const state* owner = nullptr;
    call* producer = nullptr;
    failure_ptr failed;
    std::uint32_t bytes = 0;
    std::int16_t home = VMS_NONE;
  };

  /// A call's need for another call's result.
  struct input {
    result* source;
    call* reader;
    input* next;
  };

  struct address_entry;

  /// A call's use of data in place.
  struct use {
    const void* address;
    call* user;
    use* next;
    std::uint32_t bytes;
    std::int16_t home;
    bool writes;
    address_entry* claimed;  ///< Null if another use of the call stands for this one.
  };

  /// A task that runs the call, sends `finish`, and goes on with the call that it gets back.
  struct alignas(16) call : vms_unit {
    // Set by the submitter, with hints.home_node.
    state* owner = nullptr;
    std::span<input> inputs;
    std::span<use> uses;
    /// Set for a guard: a call that fails in order to drop all that this loop submits after it.
    loop_id guards = loop_id::none;
    bool ordered = false;
    /// If set when it starts, the call is skipped. If set when it finishes, it failed.
    failure_ptr failed;

    // The plugin's.
    bool started = false;
    bool dropped = false;
    std::uint32_t missing = 0;  ///< Dependences not yet met.
    std::uint64_t position = 0;
    call* earlier = nullptr;  ///< Its neighbours among the unfinished calls, or in its batch.
    call* later = nullptr;
    fifo<input> readers;
    input gate{};  ///< Its wait for the latest guard.
  };

  /// The calls that were submitted without a request, as the value of a fast_word: the newest,
  /// and in the bits that its alignment leaves free, how many more may be added.
  struct batch {
    static constexpr std::uint64_t max_room = alignof(call) - 1;

    call* newest;
    std::uint64_t room;

    static batch of(std::uint64_t word) noexcept {
      return {reinterpret_cast<call*>(word & ~max_room), word & max_room};
    }
    [[nodiscard]] std::uint64_t word() const noexcept {
      return reinterpret_cast<std::uintptr_t>(newest) | room;
    }
  };

  /// Who uses an address now, and who waits to.
  struct address_entry : pooled {
    const void* address = nullptr;
    std::unique_ptr<address_entry> next;  ///< In its bucket.
    fifo<use> waiting;
    std::uint64_t last_claimant = 0;  ///< A call's position.
    std::uint32_t users = 0;
    std::int16_t writer_core = VMS_NONE;
    bool written = false;
  };

  struct address_table {
    std::vector<std::unique_ptr<address_entry>> buckets;
    std::size_t entries = 0;
    std::vector<std::unique_ptr<address_entry>> spares;  ///< So that a claim cannot fail halfway.
  };

  /// What tells whether calls are too short to be worth sharing between cores.
  struct pace {
    std::chrono::nanoseconds grain{3000};  ///< A moving average of the calls' run times.
    std::chrono::nanoseconds last_look{};
    std::uint32_t steps = 0;  ///< Calls admitted or finished since that look.
    std::uint32_t looks_in_vain = 0;
    int busy_core = VMS_NONE;
    std::uint64_t last_pause = 0;  ///< How many calls had been admitted at the submitter's last.
  };

  /// The failures since the last wait.
  struct damage {
    failure_ptr first;  ///< In program order.
    std::uint64_t first_position = 0;
    spoiled_addresses spoiled;
    /// Set when `spoiled` could take no more: it then spoils every address for later calls.
    failure_ptr overflow;
    std::uint64_t overflow_position = 0;
  };

  struct wait;

  struct state : object {
    std::size_t window = 0;
    /// A task that sends `start`. While it is queued, no ready or batched call can be stranded.
    vms_unit* starter = nullptr;
    bool starter_queued = false;
    fast_word batched;

    std::size_t unfinished = 0;
    std::uint64_t admitted = 0;
    call* oldest = nullptr;
    call* newest = nullptr;
    fifo<call> ready;
    call* deferred = nullptr;  ///< From this one on, dependences have not been looked at,
    call* unlinked = nullptr;  ///< nor have those of this one, which started as the oldest.
    pace speed;
    address_table addresses;
    wait_queue<vms_request> submitters;
    /// A submitter that lets short calls run while they are in the cache, and whether one has
    /// begun.
    wait_queue<vms_request> paused;
    bool pause_is_used = false;
    wait_queue<wait> waiters;

    call* last_guard = nullptr;
    loop_id exited = loop_id::none;  ///< The loop whose calls are being dropped,
    failure_ptr exit_reason;         ///< and what they fail with.
    damage errors;
  };

  /// Admits `added`, if there is one, and sets `accepted`. If the window is full, it blocks
  /// instead, and has to be sent again. One that is accepted may block too, for no call's end.
  struct submit : request<state> {
    static constexpr const char* name = "flow.submit";
    static constexpr wait_kind waits = wait_kind::join;
    call* added;
    int core;
    bool accepted = false;
  };

  /// The starter asks for a call to run.
  struct start : request<state> {
    static constexpr const char* name = "flow.start";
    std::chrono::nanoseconds now;
    int core;
    call* next_call = nullptr;
  };

  /// A call has ended. The requester frees it afterwards.
  struct finish : request<state> {
    static constexpr const char* name = "flow.finish";
    call* ended;
    std::optional<std::chrono::nanoseconds> took;
    int core;
    bool wants_more;
    call* next_call = nullptr;
    failure_ptr discarded{};
  };

  /// Blocks until no call or task of the flow is left, and takes the failures.
  struct wait : request<state> {
    static constexpr const char* name = "flow.wait";
    static constexpr wait_kind waits = wait_kind::join;
    std::optional<damage> errors{};
  };

  /// The same for a flow that is being destroyed.
  struct close : wait {
    static constexpr const char* name = "flow.close";
    static constexpr wait_kind waits = wait_kind::children;
  };

  /// Asks whether a call has failed and all before it have ended.
  struct inspect : request<state> {
    static constexpr const char* name = "flow.inspect";
    bool has_failed = false;
  };

  /// The submitter has left a speculative loop.
  struct end_loop : request<state> {
    static constexpr const char* name = "flow.end_loop";
    loop_id loop;
    bool guard_failed;
    std::array<failure_ptr, 2> discarded{};
  };

  /// Blocks until the result is ready.
  struct get : request<result> {
    static constexpr const char* name = "var.get";
    static constexpr wait_kind waits = wait_kind::join;
  };

  /// Makes the result ready.
  struct publish : request<result> {
    static constexpr const char* name = "var.publish";
    bool woke = false;
  };

  using requests =
      request_list<submit, start, finish, wait, close, inspect, end_loop, get, publish>;
};

}  // namespace vms::plugin
