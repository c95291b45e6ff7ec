/* A user's library whose functions have the names of standard ones. */
#include <vms/script.h>

static const char* three(const vms_script_value* given, vms_script_value* result) {
  (void)given;
  result->integer = 3;
  return NULL;
}

/* A device that appends each number, as a digit, to those before it. */
static const char* device(const vms_script_value* given, vms_script_value* result) {
  static int64_t digits;
  result->integer = digits = digits * 10 + given[0].integer;
  return NULL;
}

static const vms_script_function functions[] = {
    {"MAX", "", 'I', three}, {"crcsum", "", 'I', three}, {"user_io", "IS", 'I', device}};
const vms_script_library vms_script_exports = {VMS_SCRIPT_ABI, functions, 3};
