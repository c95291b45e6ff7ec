vms_bundled_plugin(mutex fifo fifo.cpp)
