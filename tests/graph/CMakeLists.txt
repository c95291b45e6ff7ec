vms_add_test(graph graph_test.cpp stream_test.cpp)

if(NOT VMS_SANITIZE)
  add_executable(graph_long_stream long_stream.cpp)
  target_link_libraries(graph_long_stream PRIVATE test_support)
  target_compile_options(graph_long_stream PRIVATE -O2)
  vms_add_command_test(graph_long_stream graph_long_stream)
endif()

if(VMS_BUILD_APPS)
  vms_add_test(graph_workloads workloads_test.cpp)
  target_compile_definitions(graph_workloads_test PRIVATE
    VMS_WORKLOADS="${PROJECT_BINARY_DIR}/${VMS_WORKLOAD_DIR}")
  add_dependencies(graph_workloads_test workload_cholesky workload_qr workload_matrix-powers)
endif()
