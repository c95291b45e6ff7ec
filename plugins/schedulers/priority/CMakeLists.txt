vms_bundled_plugin(scheduler priority priority.cpp)
