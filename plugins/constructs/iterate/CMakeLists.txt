vms_bundled_plugin(iterate affinity affinity.cpp)
vms_construct_library(iterate)
