/* C and C++ functions for `vms script --library`. A library needs this header and links nothing. */
#ifndef VMS_SCRIPT_H
#define VMS_SCRIPT_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define VMS_SCRIPT_ABI 1

/* An argument or result. Its letter says which fields count:
 *   I  integer
 *   F  real
 *   S  a string: `size` bytes at `bytes`. An argument has a zero after them, and is read-only.
 *   H  a heap block, as an argument only: its descriptor in `integer`, and its `size` `bytes`. */
typedef struct vms_script_value {
  int64_t integer;
  double real;
  void* bytes;
  size_t size;
} vms_script_value;

typedef struct vms_script_function {
  const char* name;
  const char* arguments; /* A letter for each. */
  char result;
  /* Returns null, or an error message. The message and a string result are copied at once on the
   * same thread, so they may lie in thread-local storage. Several calls may run at one time, and
   * only their arguments order them. */
  const char* (*call)(const vms_script_value* arguments, vms_script_value* result);
} vms_script_function;

typedef struct vms_script_library {
  uint32_t abi; /* VMS_SCRIPT_ABI */
  const vms_script_function* functions;
  size_t count;
} vms_script_library;

/* The library defines this. */
__attribute__((visibility("default"))) extern const vms_script_library vms_script_exports;

#ifdef __cplusplus
}
#endif

#endif
