// What the dataflow engine knows of each expression before the run.
#pragma once

#include <array>
#include <atomic>

#include "machine/job.hpp"

namespace vms::script {

/// How many calls deep the front end goes. A function that calls itself once counts as one.
inline constexpr std::size_t front_end_levels = 16;

/// What a site took of late, at one level. Tasks race on it, which costs only accuracy.
class estimate {
 public:
  /// A site that has never run is taken to be long.
  [[nodiscard]] bool reaches(work threshold) const { return recent() >= threshold; }
  [[nodiscard]] bool is_known() const { return recent() != unknown; }
  [[nodiscard]] work known_or(work otherwise) const {
    const work now = recent();
    return now != unknown ? now : otherwise;
  }
  void record(work taken) { set(is_known() ? recent() / 4 * 3 + taken / 4 : taken); }
  void forget() { set(unknown); }

 private:
  static constexpr work unknown = std::numeric_limits<work>::max();
  [[nodiscard]] work recent() const { return recent_.load(std::memory_order_relaxed); }
  void set(work now) { recent_.store(now, std::memory_order_relaxed); }
  std::atomic<work> recent_{unknown};
};

/// Sorted.
using slot_set = std::vector<slot>;

struct plan {
  /// The variables that it may read before it has assigned to them. A task waits for these.
  slot_set needs;
  slot_set writes;
  slot_set always_writes;
  /// With those of the functions that it calls.
  traits is;

  /// A site is what may take long: a call, a loop or a costly builtin.
  bool has_sites = false;
  std::unique_ptr<std::array<estimate, front_end_levels>> estimates;  // If it is a site.

  bool uses_members = false;  // It has an `index` or an `arsetq`.
  bool stores = false;        // It has an `arsetq`.
  /// Whether a member's value decides where it stores, or whether it does.
  bool picks_members = false;

  /// The same expression with its operands replaced by temporary variables, so that they can be
  /// separate tasks. Null if there is nothing to separate.
  const expression* rest = nullptr;

  // Of a function's body:
  slot frame_slots = 0;  // With the temporaries.
  bool is_seamless = false;
  /// Whether it calls itself in exactly one place, outside loops.
  bool recurses_linearly = false;
};

/// Plans a compiled program.
void make_plans(program& script, const settings& chosen);

}  // namespace vms::script
