vms_add_workload(qr qr.cpp)
target_link_libraries(workload_qr PRIVATE workload_tiled)
