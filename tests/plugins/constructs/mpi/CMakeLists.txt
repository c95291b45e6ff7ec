# Open MPI is not built with sanitizers and is noisy under them. The options that confine the tests
# to shared memory and loopback are its own.
if(NOT TARGET vms_mpi_world OR VMS_SANITIZE)
  return()
endif()
find_package(MPI REQUIRED COMPONENTS C)
execute_process(COMMAND ${MPIEXEC_EXECUTABLE} --version OUTPUT_VARIABLE launcher ERROR_QUIET)
if(NOT launcher MATCHES "Open ?(MPI|RTE)\\)? ([0-9]+)")
  return()
elseif(CMAKE_MATCH_2 LESS 5)
  set(options "--mca btl self,vader --mca plm isolated --mca oob_tcp_if_include lo \
--mca odls_base_sigkill_timeout 0")
else()
  # Its launcher cannot be told to use loopback, but on one host it connects to nothing.
  set(options "--mca btl self,sm")
endif()

vms_add_test(mpi launch_test.cpp on_ranks_test.cpp transfers_test.cpp)
target_link_libraries(mpi_test PRIVATE MPI::MPI_C)
target_compile_options(mpi_test PRIVATE -Wno-error=invalid-pch)  # MPI may bring flags of its own.
set_target_properties(mpi_test PROPERTIES ENABLE_EXPORTS ON)
target_compile_definitions(mpi_test PRIVATE OMPI_SKIP_MPICXX MPIEXEC="${MPIEXEC_EXECUTABLE}"
                           MPIEXEC_OPTIONS="${options}")

# The manual's program needs a launcher, so it is run here.
set(page ${PROJECT_SOURCE_DIR}/docs/constructs/mpi.md)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${page})
file(READ ${page} text)
string(REGEX MATCH "```c\\+\\+\n([^`]*)```" found "${text}")
file(CONFIGURE OUTPUT manual.cpp CONTENT "@CMAKE_MATCH_1@" @ONLY)
add_executable(mpi_manual ${CMAKE_CURRENT_BINARY_DIR}/manual.cpp)
target_link_libraries(mpi_manual PRIVATE vms::vms)
add_dependencies(mpi_test mpi_manual)
target_compile_definitions(mpi_test PRIVATE MANUAL="$<TARGET_FILE:mpi_manual>")

if(TARGET example_sor)
  add_dependencies(mpi_test example_sor)
  target_compile_definitions(mpi_test PRIVATE SOR_EXAMPLE="$<TARGET_FILE:example_sor>")
endif()
