add_library(workload_support STATIC support/workload.cpp support/homes.cpp)
target_include_directories(workload_support PUBLIC .)
target_link_libraries(workload_support PUBLIC vms::vms fmt::fmt)

add_library(workload_matrix_market STATIC support/matrix_market.cpp)
target_link_libraries(workload_matrix_market PUBLIC workload_support)

# Builds the program that `vms compare NAME` runs, as the target workload_NAME.
function(vms_add_workload name)
  add_executable(workload_${name} ${ARGN})
  target_link_libraries(workload_${name} PRIVATE workload_support)
  set_target_properties(workload_${name} PROPERTIES OUTPUT_NAME ${name})
  vms_link_peers(workload_${name})
  vms_install(workload_${name} ${VMS_WORKLOAD_DIR})
endfunction()

vms_add_folders(*)
