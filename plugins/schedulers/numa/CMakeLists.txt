vms_bundled_plugin(scheduler numa numa.cpp)
