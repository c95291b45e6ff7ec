vms_bundled_plugin(spawn fork-join fork_join.cpp)
