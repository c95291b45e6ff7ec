/* The C ABI between libvms and its plugins. C++ authors use construct.hpp and scheduler.hpp.
 *
 * A plugin is a shared library that exports vms_plugin_entry. Descriptors and tables begin with
 * their size and grow only at the end. Every other struct here has a fixed layout. */
#ifndef VMS_PLUGIN_ABI_H
#define VMS_PLUGIN_ABI_H

/* NOLINTBEGIN(modernize-*,readability-implicit-bool-conversion): this header is C. */
#include <stddef.h>
#include <stdint.h>

#define VMS_ABI_VERSION 1U
#define VMS_API __attribute__((visibility("default")))

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Units: VPs and tasks, as schedulers see them ---- */

enum { VMS_NONE = -1 }; /* No core, node or queue. */

/* Why a unit is ready. */
enum { VMS_STARTED, VMS_WOKEN, VMS_YIELDED, VMS_SUBMITTED, VMS_OFFERED };

typedef struct vms_hints {
  int32_t priority;       /* Higher is more urgent. */
  int16_t home_node;      /* Where its data lies, or VMS_NONE. */
  int16_t preferred_core; /* Where it would like to run, or VMS_NONE. */
  uint16_t branch;        /* Its position in a parallel call of `branches`, */
  uint16_t branches;      /* which is 0 for a unit that is not such a branch. */
  float share_before;     /* The fraction of that call's weight in earlier branches, */
  float share;            /* and in this one. */
} vms_hints;

typedef struct vms_unit vms_unit;
struct vms_unit {
  /* Null for a VP. When `starved` is set, no stack could be had: the task must neither run user
   * code nor block, and reports failure to whoever waits for it. */
  void (*run)(vms_unit* self, int starved);
  vms_unit* next; /* The scheduler's, while it holds the unit. */
  vms_unit* prev;
  uint64_t tag; /* The scheduler's. A new unit inherits the tag of the one that made it. */
  vms_hints hints;
  int32_t queue; /* The core's. */
  int16_t last_core;
  uint16_t reason;
  uint64_t reserved;
};

/* What is known of the work that a unit does. The core owns it, and it grows at the end. Times are
 * in nanoseconds. */
typedef struct vms_work {
  const char* kind; /* Its name, or "file:line". Equal kinds are equal pointers, valid for good. */
  int64_t cost;     /* The program's estimate, or 0. */
  const void* data; /* What it mainly works on, or null. */
  size_t bytes;
  int64_t deadline; /* By vms::clock, or INT64_MAX. */
  int64_t elapsed;  /* For how long it has run, without its waits and the children that it ran. */
} vms_work;

/* For a scheduler with VMS_SCHEDULER_READS_WORK, about a unit that it is given or holds. */
VMS_API const vms_work* vms_work_of(const vms_unit* unit);

/* ---- Requests ---- */

/* What a request is addressed to. It holds the master lock. All zero when new. */
typedef struct vms_object {
  uint32_t lock;
} vms_object;

typedef struct vms_request vms_request;

/* Blocked requests, oldest first. All zero when new. */
typedef struct vms_wait_queue {
  vms_request* first;
} vms_wait_queue;

enum { VMS_DONE, VMS_TIMED_OUT, VMS_STOPPED, VMS_FAILED, VMS_DEADLOCKED };

/* The head of every request. An interface's arguments and results follow it. */
struct vms_request {
  vms_object* object;
  vms_object* second;    /* Another object whose master lock is held too, or null. */
  vms_wait_queue* queue; /* Where it is blocked, or null. */
  vms_unit* ready;       /* The last of a ring of units that the handler made ready. */
  vms_unit* requester;
  uint64_t requester_id;
  void* reserved;
  const void* site; /* The core's. */
  vms_request* next;
  vms_request* prev;
  const uint64_t* holder; /* Holds, in its low 63 bits, the id of the VP that it waits for. */
  void* error;            /* The core's. */
  uint32_t status;
};

/* Blocks a request at the back of a queue of its object. Handlers only. */
static inline void vms_block(vms_request* request, vms_wait_queue* queue, const uint64_t* holder) {
  vms_request* const first = queue->first;
  request->queue = queue;
  request->holder = holder;
  if (first) {
    request->next = first;
    request->prev = first->prev;
    first->prev->next = request;
    first->prev = request;
  } else {
    request->next = request->prev = queue->first = request;
  }
}

/* Takes a blocked request out of its queue, without waking it. Handlers only. */
static inline void vms_unlink(vms_request* request) {
  vms_wait_queue* const queue = request->queue;
  request->queue = NULL;
  if (request->next == request) {
    queue->first = NULL;
    return;
  }
  request->prev->next = request->next;
  request->next->prev = request->prev;
  if (queue->first == request) queue->first = request->next;
}

/* Makes a unit ready once the handler of `current` has returned. Handlers only. */
static inline void vms_make_ready(vms_request* current, vms_unit* unit, uint16_t reason) {
  vms_unit* const last = current->ready;
  unit->reason = reason;
  unit->next = last ? last->next : unit;
  if (last) last->next = unit;
  current->ready = unit;
}

/* For vms_wake. Makes the run fail, in the name of the running handler. */
VMS_API void vms_bad_wake(void) __attribute__((cold));

/* Ends the wait of a blocked request. Handlers only. */
static inline void vms_wake(vms_request* current, vms_request* blocked) {
  if (!blocked->queue) {
    vms_bad_wake();
    return;
  }
  vms_unlink(blocked);
  if (blocked != current) vms_make_ready(current, blocked->requester, VMS_WOKEN);
}

/* Makes a request throw vms::usage_error when it returns. Handlers only. */
VMS_API void vms_refuse(vms_request* request, const char* message);

/* Reports that `create` or a scheduler call failed. The user gets a vms::plugin_error. */
VMS_API void vms_plugin_fault(const char* message);

/* ---- Descriptors ---- */

/* On a member that an initialiser may leave out. */
#ifdef __cplusplus
#define VMS_OPTIONAL = {}
#else
#define VMS_OPTIONAL
#endif

/* A number that the user may set after the plugin's name, as in "numa:patience=0". */
typedef struct vms_parameter {
  const char* name;
  const char* summary;
  double value; /* In a descriptor, the default. */
  double least;
  double most;
} vms_parameter;

typedef struct vms_machine {
  uint32_t size;
  int32_t cores;
  int32_t nodes;
  const int32_t* node_of_core;
  /* cores x cores. 0 to itself; grows from a shared cache, to a shared node, to further nodes. */
  const int32_t* core_distance;
  const int32_t* node_distance; /* nodes x nodes. 10 is local. */
  /* The plugin's own, with the values that the user chose. */
  const vms_parameter* parameters VMS_OPTIONAL;
  uint32_t parameter_count VMS_OPTIONAL;
} vms_machine;

typedef void (*vms_handler)(void* instance, vms_request* request);

enum {
  VMS_CONSTRUCT_FAST_PATH = 1, /* The interface's lock-free fast paths may bypass the handlers. */
  VMS_CONSTRUCT_ONE_LOCK = 2,  /* No two of its handlers overlap, whatever their objects. */
  /* As FAST_PATH, where most operations are requests all the same, and are simulated as such. */
  VMS_CONSTRUCT_FEW_FAST_PATHS = 8,
  VMS_CONSTRUCT_POLLS_BY_NODE = 16 /* Masters on different nodes may be in `poll` at once. */
};

enum {
  VMS_REQUEST_OPTIONAL = 1, /* A plugin need not handle it, */
  VMS_REQUEST_IGNORED = 2   /* and this one does nothing with it. */
};

/* What a binary was compiled to believe of one request. A size leaves out the padding at the end,
 * and is 0 if it is not known. */
typedef struct vms_request_layout {
  const char* name;
  uint32_t request_size;
  uint32_t object_size;
  uint32_t flags;
} vms_request_layout;

typedef struct vms_construct_table {
  uint32_t size;
  uint32_t flags;
  uint32_t handler_count;
  const vms_handler* handlers; /* In the order in which the interface lists its requests. */
  /* Optional. Collects outside events while any request of this plugin waits for one.
   * Nonzero means that work is under way which only polling advances, so a master stays awake. */
  int (*poll)(void* instance);
  /* Optional. A file descriptor that is readable when `poll` has something to collect. */
  int (*event_descriptor)(void* instance);
  /* Optional. One for each handler. A program that disagrees with them is refused. */
  const vms_request_layout* layouts VMS_OPTIONAL;
  /* Optional. Called once, when the runtime stops or the process exits with it alive. */
  void (*on_runtime_end)(void* instance) VMS_OPTIONAL;
  /* Optional, both or neither. It wraps the implementation named, unless the user names another.
   * Before any request, `wrap` gets that one's instance and `handler_count` handlers. */
  const char* wraps VMS_OPTIONAL;
  void (*wrap)(void* instance, void* inner, const vms_handler* handlers) VMS_OPTIONAL;
} vms_construct_table;

enum {
  VMS_SCHEDULER_SEES_SPAWNS = 1, /* It gets every spawned child, and must supply `retract`. */
  VMS_SCHEDULER_KEEPS_WOKEN = 2, /* The core may run a woken unit next on the waker's core. */
  VMS_SCHEDULER_ONE_LOCK = 4,    /* No two of its calls overlap, whatever their queues. */
  VMS_SCHEDULER_READS_WORK = 8   /* It calls vms_work_of. */
};

/* What a scheduler may hear of a unit. It pauses to wait, to yield, or to run a child itself. */
enum { VMS_UNIT_STARTED, VMS_UNIT_PAUSED, VMS_UNIT_RESUMED, VMS_UNIT_ENDED };

typedef struct vms_scheduler_table {
  uint32_t size;
  uint32_t flags;
  int32_t (*queue_count)(void* instance);
  /* The queue that `core` looks at in the given position; VMS_NONE past the last. */
  int32_t (*look)(void* instance, int32_t core, int32_t position);
  /* The queue for a unit that `core` (VMS_NONE: a plain thread) made ready. */
  int32_t (*place)(void* instance, vms_unit* unit, int32_t core);
  int (*push)(void* instance, int32_t queue, vms_unit* unit); /* Nonzero on success. */
  vms_unit* (*pop)(void* instance, int32_t queue, int32_t core);
  /* Optional. Nonzero if it gives a queued child back for its parent to run on `core`. */
  int (*retract)(void* instance, int32_t queue, vms_unit* unit, int32_t core);
  /* Optional. How many of the queues after its first an idle core leaves for last. */
  int32_t (*skip)(void* instance, int32_t core);
  /* Optional. With it, `pop` may decline by returning null. This then says in how many nanoseconds
   * `core` is to ask again. */
  int64_t (*ask_again)(void* instance, int32_t queue, int32_t core) VMS_OPTIONAL;
  /* Optional. `core` has popped a unit from a queue that is not its own. How many more are to be
   * popped there, and pushed to its own. */
  int32_t (*batch)(void* instance, int32_t queue, int32_t core) VMS_OPTIONAL;
  /* Optional. `unit` is a copy, valid during the call, which vms_work_of accepts. */
  void (*notice)(void* instance, int32_t what, const vms_unit* unit, int32_t core) VMS_OPTIONAL;
} vms_scheduler_table;

enum { VMS_KIND_CONSTRUCT = 1, VMS_KIND_SCHEDULER = 2 };

typedef struct vms_plugin_descriptor {
  uint32_t abi_version;
  uint32_t size;
  uint32_t kind;
  const char* interface_name; /* "scheduler" for a scheduler. */
  uint32_t interface_version;
  const char* name;
  const char* summary;
  const void* table;                           /* A vms_construct_table or vms_scheduler_table. */
  void* (*create)(const vms_machine* machine); /* Once for each runtime. Null on failure. */
  void (*destroy)(void* instance);
  const vms_parameter* parameters VMS_OPTIONAL;
  uint32_t parameter_count VMS_OPTIONAL;
} vms_plugin_descriptor;

/* The one symbol that a plugin exports. */
VMS_API const vms_plugin_descriptor* vms_plugin_entry(void);

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*,readability-implicit-bool-conversion) */

#endif
