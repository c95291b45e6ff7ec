add_library(workload_grids STATIC poisson_grid.cpp row_loop.cpp)
target_link_libraries(workload_grids PUBLIC workload_support)
vms_link_peers(workload_grids)
