vms_add_workload(sor sor.cpp)
target_link_libraries(workload_sor PRIVATE workload_grids)
