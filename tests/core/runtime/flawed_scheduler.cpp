// A central queue with whichever flaw is defined, written against the C ABI alone.
#include <vms/plugin/abi.h>

#ifndef NOT_A_PLUGIN
namespace {

enum class flaw { none, other_abi, throws_at_start, bad_place, loses_units, starves };
#if defined(OTHER_ABI)
constexpr flaw own = flaw::other_abi;
#elif defined(THROWS_AT_START)
constexpr flaw own = flaw::throws_at_start;
#elif defined(BAD_PLACE)
constexpr flaw own = flaw::bad_place;
#elif defined(LOSES_UNITS)
constexpr flaw own = flaw::loses_units;
#else
constexpr flaw own = flaw::starves;
#endif

vms_unit* top = nullptr;

void* create(const vms_machine* /*machine*/) {
  if (own == flaw::throws_at_start) throw 42;
  top = nullptr;
  return &top;
}

// Newest first, so two VPs that yield to each other starve the rest.
int push(void* /*self*/, int32_t /*queue*/, vms_unit* unit) {
  if (own == flaw::loses_units && unit->reason == VMS_WOKEN) return 1;
  unit->next = top;
  top = unit;
  return 1;
}

vms_unit* pop(void* /*self*/, int32_t /*queue*/, int32_t /*core*/) {
  vms_unit* const unit = top;
  if (unit != nullptr) top = unit->next;
  return unit;
}

const vms_scheduler_table table{
    sizeof table,
    0,
    [](void*) { return 1; },
    [](void*, int32_t, int32_t position) { return position == 0 ? 0 : -1; },
    [](void*, vms_unit*, int32_t) { return own == flaw::bad_place ? 7 : 0; },
    &push,
    &pop,
    nullptr,
    nullptr};

const vms_plugin_descriptor descriptor{own == flaw::other_abi ? 99U : VMS_ABI_VERSION,
                                       sizeof descriptor,
                                       VMS_KIND_SCHEDULER,
                                       "scheduler",
                                       1,
                                       "flawed",
                                       "",
                                       &table,
                                       &create,
                                       [](void*) {}};

}  // namespace

const vms_plugin_descriptor* vms_plugin_entry() { return &descriptor; }
#endif
