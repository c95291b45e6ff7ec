vms_add_test(graph graph_test.cpp stream_test.cpp nesting_test.cpp checked_test.cpp
             condition_test.cpp)
vms_add_plugin(graph_by_home scheduler by-home by_home.cpp)
target_compile_definitions(graph_test PRIVATE VMS_BY_HOME="$<TARGET_FILE:graph_by_home>")
add_dependencies(graph_test graph_by_home)

if(NOT VMS_SANITIZE)
  vms_add_test(graph_memory memory_test.cpp FLAGS -O1)
endif()

if(VMS_BUILD_APPS)
  vms_add_test(graph_workloads workloads_test.cpp)
  target_compile_definitions(graph_workloads_test PRIVATE
    VMS_WORKLOADS="${PROJECT_BINARY_DIR}/${VMS_WORKLOAD_DIR}")
  add_dependencies(graph_workloads_test workload_cholesky workload_qr workload_matrix-powers
                   workload_spmv)
endif()
