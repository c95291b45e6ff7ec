// The interface "iterate": it counts the dependences of tiles, and chooses where and in what order
// the ready ones run. Each iterate and each lane is an object, so cores seldom share a lock.
#pragma once

#include <array>
#include <cstdint>
#include <exception>
#include <span>
#include <vector>

#include <vms/plugin/request.hpp>

namespace vms::plugin {

struct iterate_interface {
  static constexpr const char* name = "iterate";
  static constexpr const char* default_implementation = "affinity";
  static constexpr std::uint32_t version = 1;

  /// One tile of one phase, which runs once in each sweep.
  struct alignas(64) iterate : object {
    std::uint32_t first_count = 0;  ///< Its dependences in sweep 0,
    std::uint32_t count = 0;        ///< and in each later sweep.
    std::uint32_t place = 0;        ///< Equal for iterates that cover the same data.
    std::uint32_t position = 0;     ///< Among the `siblings` that are dealt to cores together.
    std::uint32_t siblings = 0;
    bool cyclic = false;
    int home_node = VMS_NONE;

    // The rest is the plugin's. Neighbours are at most a sweep apart, so two entries are enough.
    std::array<std::uint32_t, 2> missing{};
    std::array<bool, 2> skipped{};
    int core = VMS_NONE;
    int first_core = VMS_NONE;  ///< The lane that accounts for it during a run.
    iterate* next = nullptr;
    iterate* prev = nullptr;
    /// Submitted when the iterate is ready. It may take any iterate of the lane that its
    /// `hints.preferred_core` names, which then keeps it.
    vms_unit* runner = nullptr;
  };

  /// One core's ready iterates.
  struct alignas(64) lane : object {
    struct sweep_state {
      iterate* first = nullptr;
      iterate* last = nullptr;
      std::uint32_t retired = 0;
    };
    std::vector<sweep_state> sweeps;  ///< A ring over the sweeps under way.
    std::int64_t opened = 0;          ///< Sweeps below this may run.
    std::int64_t window = 1;
    std::uint32_t ready = 0;
    std::uint32_t accounts = 0;  ///< How many iterates retire here in each sweep.
  };

  struct await;
  struct loop : object {
    std::vector<lane> lanes;
    std::vector<int> lanes_done;  ///< A ring over the sweeps under way.
    int lanes_in_use = 0;
    wait_queue<await> waiters;
    std::exception_ptr error;
    std::pair<std::int64_t, std::uint32_t> error_rank;
  };

  /// Resets an idle loop, its lanes and its iterates. No sweep is open yet.
  struct begin : request<loop> {
    static constexpr const char* name = "iterate.begin";
    std::span<iterate> iterates;
    std::int64_t window;  ///< How many sweeps should pass over a tile while it is in the cache.
    std::int64_t lead;    ///< The most sweeps that will be open and not yet awaited.
  };

  /// Lets a lane run its next sweep.
  struct open : request<lane> {
    static constexpr const char* name = "iterate.open";
  };

  /// Gives a runner an iterate.
  struct take : request<lane> {
    static constexpr const char* name = "iterate.take";
    vms_unit* runner;
    bool stolen;  ///< The runner is not on the lane's core.
    iterate* taken = nullptr;
    std::int64_t sweep = 0;
    bool skipped = false;
    bool was_last = false;
  };

  /// Counts one dependence.
  struct satisfy : request<iterate> {
    static constexpr const char* name = "iterate.satisfy";
    std::int64_t sweep;
    std::uint32_t place;        ///< Of the iterate that finished,
    int core;                   ///< where it ran,
    bool failed;                ///< and whether it threw or was skipped.
    int ready_lane = VMS_NONE;  ///< Set if the count is full. The sender must then enqueue it.
  };

  struct enqueue : request<lane> {
    static constexpr const char* name = "iterate.enqueue";
    iterate* ready;
    std::int64_t sweep;
    int core;
    bool same_sweep;  ///< As the iterate that filled its count.
  };

  /// Sent to an iterate's `first_core` lane once it has satisfied all that depend on it.
  struct retire : request<lane> {
    static constexpr const char* name = "iterate.retire";
    std::int64_t sweep;
    bool was_last = false;  ///< The sender must then report.
  };

  /// A lane has retired a whole sweep.
  struct report : request<loop> {
    static constexpr const char* name = "iterate.report";
    std::int64_t sweep;
  };

  /// Records an error. The one with the lowest sweep, and then the lowest index, is kept.
  struct fail : request<loop> {
    static constexpr const char* name = "iterate.fail";
    std::exception_ptr* error;  ///< Swapped with the one that is dropped.
    std::int64_t sweep;
    std::uint32_t index;
  };

  /// Blocks until every lane has reported a sweep. Sent once for each, in order.
  struct await : request<loop> {
    static constexpr const char* name = "iterate.run";
    static constexpr wait_kind waits = wait_kind::children;
    std::int64_t sweep;
    bool failed = false;
  };

  using requests = request_list<begin, open, take, satisfy, enqueue, retire, report, fail, await>;
};

}  // namespace vms::plugin
