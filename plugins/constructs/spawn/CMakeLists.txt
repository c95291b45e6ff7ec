vms_bundled_plugin(spawn fork-join fork_join.cpp)
vms_construct_library(spawn)
