if(NOT VMS_BUILD_BENCH)
  return()
endif()
find_package(benchmark REQUIRED)
find_package(Boost QUIET CONFIG COMPONENTS fiber context)
find_program(GO_COMMAND go)

file(GLOB rows CONFIGURE_DEPENDS rows/*.cpp)
add_executable(vms-bench main.cpp row.cpp work.cpp ${rows})
target_link_libraries(vms-bench PRIVATE vms::vms benchmark::benchmark fmt::fmt)
# Where a short loop happens to lie can double its time, for VMS and for a peer alike.
target_compile_options(vms-bench PRIVATE -falign-functions=64 -falign-loops=64)
vms_link_peers(vms-bench)
target_precompile_headers(vms-bench PRIVATE <benchmark/benchmark.h> <fmt/format.h> <vms/vms.hpp> <thread>)
if(TARGET Boost::fiber)
  target_link_libraries(vms-bench PRIVATE Boost::fiber Boost::context)
  target_compile_definitions(vms-bench PRIVATE VMS_WITH_FIBER)
endif()

# Only GCC's programs can run on each of the three runtimes.
if(CMAKE_C_COMPILER_ID STREQUAL "GNU" AND OpenMP_CXX_FOUND)
  add_executable(vms-bench-openmp openmp.c)
  target_compile_options(vms-bench-openmp PRIVATE -fopenmp)
  target_link_options(vms-bench-openmp PRIVATE -fopenmp)
  add_dependencies(vms-bench vms-bench-openmp vms_gomp)
  find_library(LLVM_OPENMP_LIBRARY libomp.so.5)
  target_compile_definitions(vms-bench PRIVATE
    VMS_OPENMP_PROGRAM="$<TARGET_FILE:vms-bench-openmp>" VMS_GOMP="$<TARGET_FILE:vms_gomp>"
    VMS_LLVM_OPENMP="$<$<BOOL:${LLVM_OPENMP_LIBRARY}>:${LLVM_OPENMP_LIBRARY}>")
endif()

add_executable(vms-bench-scale scale.cpp)
target_link_libraries(vms-bench-scale PRIVATE vms::vms fmt::fmt)
vms_link_peers(vms-bench-scale)

if(TARGET vms_mpi_world)
  find_package(MPI REQUIRED COMPONENTS C)
  add_executable(vms-bench-mpi mpi_pingpong.cpp)
  target_link_libraries(vms-bench-mpi PRIVATE vms::vms MPI::MPI_C fmt::fmt)
  target_compile_definitions(vms-bench-mpi PRIVATE OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX)
endif()

add_executable(vms-bench-hartley hartley.c)
target_link_libraries(vms-bench-hartley PRIVATE m)

if(GO_COMMAND)
  target_compile_definitions(vms-bench PRIVATE VMS_GO_PROGRAMS="${CMAKE_CURRENT_BINARY_DIR}/go")
  file(GLOB programs CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} go/*)
  foreach(program IN LISTS programs)
    set(source ${CMAKE_CURRENT_SOURCE_DIR}/${program}/main.go)
    add_custom_command(OUTPUT ${program} DEPENDS ${source}
      COMMAND ${CMAKE_COMMAND} -E env GOCACHE=${CMAKE_CURRENT_BINARY_DIR}/go-cache CGO_ENABLED=0
              ${GO_COMMAND} build -o ${program} ${source})
    target_sources(vms-bench PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/${program})
  endforeach()
endif()
vms_add_folders(*)
