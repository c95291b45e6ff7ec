// The `omp_*` routines that ask about the runtime or set it up, for C and for Fortran.
#include <chrono>
#include <climits>
#include <cstdint>
#include <numeric>

#include <vms/clock.hpp>
#include <vms/topology.hpp>
#include <vms/vp.hpp>

#include "regions.hpp"

namespace vms::openmp {
namespace {

constexpr unsigned monotonic_bit = 0x80000000U;

controls& own_controls() noexcept { return self().task->values; }

const member* ancestor_at(int level) noexcept {
  const member* each = &self();
  if (level < 0 || level > each->level) return nullptr;
  while (each->level > level) each = each->outer;
  return each;
}

/// A place is a master's core.
int place_count() noexcept { return chosen().has_places ? cores() : 0; }

int cpu_of_place(int place) noexcept {
  const topology machine = or_fail([] { return read_topology(); });
  return place < std::ssize(machine.masters) ? machine.masters.begin()[place].cpu : place;
}

int narrow(std::int64_t value) noexcept {
  return static_cast<int>(std::clamp<std::int64_t>(value, INT_MIN, INT_MAX));
}

}  // namespace

// Fortran passes by reference, and with 8-byte integers calls the names that end in `_8_`.
// NOLINTBEGIN(bugprone-macro-parentheses)
#define VMS_QUERY(type, name, value)               \
  VMS_ENTRY type name() noexcept { return value; } \
  VMS_ENTRY type name##_() noexcept { return name(); }

#define VMS_WITH_ARGUMENT(type, name)                                                           \
  VMS_ENTRY type name(int value) noexcept;                                                      \
  VMS_ENTRY type name##_(const std::int32_t* value) noexcept { return name(*value); }           \
  VMS_ENTRY type name##_8_(const std::int64_t* value) noexcept { return name(narrow(*value)); } \
  type name(int value) noexcept
// NOLINTEND(bugprone-macro-parentheses)

VMS_QUERY(int, omp_get_thread_num, self().index)
VMS_QUERY(int, omp_get_num_threads, self().size)
VMS_QUERY(int, omp_get_max_threads, default_threads(self()))
VMS_QUERY(int, omp_get_num_procs, cores())
VMS_QUERY(int, omp_in_parallel, self().active_level != 0)
VMS_QUERY(int, omp_in_final, self().task->is_final)
VMS_QUERY(int, omp_get_dynamic, own_controls().is_dynamic)
VMS_QUERY(int, omp_get_nested, own_controls().active_levels > 1)
VMS_QUERY(int, omp_get_max_active_levels, own_controls().active_levels)
VMS_QUERY(int, omp_get_supported_active_levels, 1)
VMS_QUERY(int, omp_get_thread_limit, own_controls().thread_limit)
VMS_QUERY(int, omp_get_level, self().level)
VMS_QUERY(int, omp_get_active_level, self().active_level)
VMS_QUERY(int, omp_get_cancellation, chosen().cancels)
VMS_QUERY(int, omp_get_max_task_priority, chosen().highest_priority)
VMS_QUERY(int, omp_get_proc_bind, static_cast<int>(chosen().bind))
VMS_QUERY(int, omp_get_num_places, place_count())
VMS_QUERY(int, omp_get_partition_num_places, place_count())
VMS_QUERY(int, omp_get_place_num,
          !chosen().has_places   ? -1
          : this_vp::core() >= 0 ? this_vp::core()
                                 : core_of_thread(self().index % cores(), cores()))
VMS_QUERY(int, omp_get_default_device, own_controls().device)
VMS_QUERY(int, omp_get_num_devices, 0)
VMS_QUERY(int, omp_get_initial_device, 0)
VMS_QUERY(int, omp_get_device_num, 0)
VMS_QUERY(int, omp_is_initial_device, 1)
VMS_QUERY(int, omp_get_num_teams, self().league_size)
VMS_QUERY(int, omp_get_team_num, self().league_index)
VMS_QUERY(double, omp_get_wtime,
          std::chrono::duration<double>(clock::now().time_since_epoch()).count())
VMS_QUERY(double, omp_get_wtick, std::chrono::duration<double>(clock::duration(1)).count())

VMS_WITH_ARGUMENT(void, omp_set_num_threads) {
  own_controls().threads = static_cast<std::uint16_t>(std::clamp(value, 1, most_threads));
}
VMS_WITH_ARGUMENT(void, omp_set_dynamic) { own_controls().is_dynamic = value != 0; }
VMS_WITH_ARGUMENT(void, omp_set_default_device) { own_controls().device = std::max(value, 0); }
/// Asking for nesting gives as many active levels as there can be, which is one.
VMS_WITH_ARGUMENT(void, omp_set_nested) {
  if (value != 0) own_controls().active_levels = 1;
}
VMS_WITH_ARGUMENT(void, omp_set_max_active_levels) {
  if (value >= 0) own_controls().active_levels = value != 0;
}

VMS_WITH_ARGUMENT(int, omp_get_ancestor_thread_num) {
  const member* const found = ancestor_at(value);
  return found != nullptr ? found->index : -1;
}
VMS_WITH_ARGUMENT(int, omp_get_team_size) {
  const member* const found = ancestor_at(value);
  return found != nullptr ? found->size : -1;
}
VMS_WITH_ARGUMENT(int, omp_get_place_num_procs) { return value >= 0 && value < place_count(); }

VMS_ENTRY void omp_get_place_proc_ids(int place, int* ids) noexcept {
  if (omp_get_place_num_procs(place) != 0) *ids = cpu_of_place(place);
}
VMS_ENTRY void omp_get_place_proc_ids_(const int* place, int* ids) noexcept {
  omp_get_place_proc_ids(*place, ids);
}
VMS_ENTRY void omp_get_place_proc_ids_8_(const std::int64_t* place, std::int64_t* ids) noexcept {
  if (omp_get_place_num_procs_8_(place) != 0) *ids = cpu_of_place(narrow(*place));
}

VMS_ENTRY void omp_get_partition_place_nums(int* places) noexcept {
  std::iota(places, places + place_count(), 0);
}
VMS_ENTRY void omp_get_partition_place_nums_(int* places) noexcept {
  omp_get_partition_place_nums(places);
}
VMS_ENTRY void omp_get_partition_place_nums_8_(std::int64_t* places) noexcept {
  std::iota(places, places + place_count(), 0);
}

VMS_ENTRY void omp_set_schedule(unsigned kind, int chunk) noexcept {
  const unsigned plain = kind & ~monotonic_bit;
  if (plain == 0 || plain > static_cast<unsigned>(schedule::automatic)) return;
  controls& values = own_controls();
  values.kind = static_cast<schedule>(plain);
  values.is_monotonic = plain != kind;
  values.chunk = std::max(chunk, values.kind == schedule::fixed ? 0 : 1);
}
VMS_ENTRY void omp_set_schedule_(const unsigned* kind, const int* chunk) noexcept {
  omp_set_schedule(*kind, *chunk);
}
VMS_ENTRY void omp_set_schedule_8_(const unsigned* kind, const std::int64_t* chunk) noexcept {
  omp_set_schedule(*kind, narrow(*chunk));
}

VMS_ENTRY void omp_get_schedule(unsigned* kind, int* chunk) noexcept {
  const controls& values = own_controls();
  *kind = static_cast<unsigned>(values.kind) | (values.is_monotonic ? monotonic_bit : 0);
  *chunk = values.chunk;
}
VMS_ENTRY void omp_get_schedule_(unsigned* kind, int* chunk) noexcept {
  omp_get_schedule(kind, chunk);
  *kind &= ~monotonic_bit;
}
VMS_ENTRY void omp_get_schedule_8_(unsigned* kind, std::int64_t* chunk) noexcept {
  int size = 0;
  omp_get_schedule_(kind, &size);
  *chunk = size;
}

}  // namespace vms::openmp
