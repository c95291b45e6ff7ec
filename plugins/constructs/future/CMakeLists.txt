vms_bundled_plugin(future promise future.cpp)
