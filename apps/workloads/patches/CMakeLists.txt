vms_add_workload(patches patches.cpp)
