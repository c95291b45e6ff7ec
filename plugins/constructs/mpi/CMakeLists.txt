find_package(MPI QUIET COMPONENTS C)
if(NOT MPI_C_FOUND)
  message(STATUS "No MPI was found, so the mpi plugin is left out")
  return()
endif()

vms_bundled_plugin(mpi world world.cpp session.cpp exchanges.cpp collectives.cpp wire.cpp)
target_link_libraries(vms_mpi_world PRIVATE MPI::MPI_C)
target_compile_definitions(vms_mpi_world PRIVATE OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX)
set_target_properties(vms_mpi_world PROPERTIES UNITY_BUILD ON INSTALL_RPATH_USE_LINK_PATH ON
  DISABLE_PRECOMPILE_HEADERS ON)  # MPI may bring flags of its own.
