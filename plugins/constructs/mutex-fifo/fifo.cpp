#include "../mutex-common/fifo_mutex.hpp"

const vms_plugin_descriptor* vms_plugin_entry() {
  return vms::plugin::describe_construct<vms::mutexes::interface, vms::mutexes::fifo_mutex>(
      "fifo", "a mutex that is handed to its longest waiter");
}
