vms_bundled_plugin(iterate affinity affinity.cpp)
