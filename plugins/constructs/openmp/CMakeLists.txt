vms_bundled_plugin(openmp host host.cpp)

# The stand-in for GCC's libgomp. Its folder is on no search path until `--openmp` puts it there.
file(GLOB sources CONFIGURE_DEPENDS library/*.cpp)
add_library(vms_gomp SHARED ${sources})
set(exports ${CMAKE_CURRENT_SOURCE_DIR}/library/exports.map)
set_target_properties(vms_gomp PROPERTIES
  OUTPUT_NAME gomp SUFFIX .so.1 UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0 LINK_DEPENDS ${exports})
target_link_libraries(vms_gomp PRIVATE vms::core ${CMAKE_DL_LIBS})
target_compile_options(vms_gomp PRIVATE -fno-plt -fno-semantic-interposition -ftls-model=initial-exec)
# As an auxiliary, libvms comes before libc, and so sees the threads and processes that are started.
target_link_options(vms_gomp PRIVATE LINKER:--auxiliary=libvms.so.1
  LINKER:-z,nodelete,-z,now,-Bsymbolic-functions,--version-script=${exports})
vms_install(vms_gomp ${VMS_OPENMP_DIR})
add_dependencies(vms_gomp vms_openmp_host)
