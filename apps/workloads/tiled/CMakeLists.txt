# What the tiled factorisations share.
find_package(PkgConfig REQUIRED)
pkg_check_modules(OPENBLAS REQUIRED IMPORTED_TARGET openblas lapacke)

add_library(workload_tiled STATIC tiled_matrix.cpp engines.cpp)
target_link_libraries(workload_tiled PUBLIC workload_support PkgConfig::OPENBLAS)
vms_link_peers(workload_tiled)

if(VMS_BUILD_BENCH)
  pkg_search_module(STARPU QUIET IMPORTED_TARGET starpu-1.4 starpu-1.3)
  if(STARPU_FOUND)
    target_link_libraries(workload_tiled PRIVATE PkgConfig::STARPU)
    target_compile_definitions(workload_tiled PRIVATE VMS_WITH_STARPU)
  endif()
endif()
