add_library(workload_support STATIC support/workload.cpp support/homes.cpp)
target_include_directories(workload_support PUBLIC .)
target_link_libraries(workload_support PUBLIC vms::vms fmt::fmt)
vms_link_peers(workload_support)
target_precompile_headers(workload_support PRIVATE
  <fmt/format.h> <vms/runtime.hpp> <vms/spawn.hpp> <cmath> <random> support/workload.hpp)

add_library(workload_matrix_market STATIC support/matrix_market.cpp)
target_link_libraries(workload_matrix_market PUBLIC workload_support)

# None of this is timed. A precompiled header serves only sources that are optimised as it is.
set_source_files_properties(support/workload.cpp support/matrix_market.cpp PROPERTIES
  COMPILE_OPTIONS -O1 SKIP_PRECOMPILE_HEADERS ON)

# Builds the program that `vms compare NAME` runs, as the target workload_NAME.
function(vms_add_workload name)
  add_executable(workload_${name} ${ARGN})
  target_link_libraries(workload_${name} PRIVATE workload_support)
  set_target_properties(workload_${name} PROPERTIES OUTPUT_NAME ${name})
  vms_link_peers(workload_${name})
  target_precompile_headers(workload_${name} REUSE_FROM workload_support)
  vms_install(workload_${name} ${VMS_WORKLOAD_DIR})
endfunction()

vms_add_folders(*)
