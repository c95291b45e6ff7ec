add_library(workload_sweeps STATIC sweeper.cpp)
target_link_libraries(workload_sweeps PUBLIC workload_support)
vms_link_peers(workload_sweeps)

foreach(name triad jacobi spmv)
  vms_add_workload(${name} ${name}.cpp)
  target_link_libraries(workload_${name} PRIVATE workload_sweeps)
endforeach()
target_link_libraries(workload_spmv PRIVATE workload_matrix_market)
