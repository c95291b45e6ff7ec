vms_bundled_plugin(scheduler heft heft.cpp)
