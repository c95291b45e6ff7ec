vms_bundled_plugin(sync fifo fifo.cpp)
