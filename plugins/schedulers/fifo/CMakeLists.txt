vms_bundled_plugin(scheduler fifo fifo.cpp)
