/* A user's library of script functions. */
#include <vms/script.h>

#define STORED __ATOMIC_SEQ_CST

static const char* scale(const vms_script_value* given, vms_script_value* result) {
  double* const numbers = given[0].bytes;
  for (size_t i = 0; i < given[0].size / sizeof(double); ++i) numbers[i] *= given[1].real;
  result->integer = given[0].integer;
  return NULL;
}

static const char* after_first(const vms_script_value* given, vms_script_value* result) {
  if (given[0].size == 0) return "the string is empty";
  result->bytes = (char*)given[0].bytes + 1;
  result->size = given[0].size - 1;
  return NULL;
}

static const char* peek(const vms_script_value* given, vms_script_value* result) {
  result->integer = *(const int64_t*)(intptr_t)given[0].integer;
  return NULL;
}

/* Returns only once two calls have run at the same time. */
static const char* meet(const vms_script_value* given, vms_script_value* result) {
  static int64_t arrivals;
  const int64_t pair_end = __atomic_fetch_add(&arrivals, 1, STORED) / 2 * 2 + 2;
  while (__atomic_load_n(&arrivals, STORED) < pair_end) continue;
  result->integer = given[0].integer;
  return NULL;
}

static const vms_script_function functions[] = {{"Scale", "HF", 'I', scale},
                                                {"after_first", "S", 'S', after_first},
                                                {"meet", "I", 'I', meet},
                                                {"peek", "I", 'I', peek}};
const vms_script_library vms_script_exports = {VMS_SCRIPT_ABI, functions, 4};
