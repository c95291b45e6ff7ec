find_package(OpenSSL REQUIRED COMPONENTS Crypto)
vms_add_workload(uts uts.cpp)
target_link_libraries(workload_uts PRIVATE OpenSSL::Crypto)
vms_add_workload(nqueens nqueens.cpp)
