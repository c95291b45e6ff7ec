vms_bundled_plugin(scheduler round-robin round_robin.cpp)
