if(NOT VMS_BUILD_APPS)
  return()
endif()
find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cpp contracts/*.cpp calibrate/*.cpp)
add_executable(vms_command ${sources})
set_target_properties(vms_command PROPERTIES OUTPUT_NAME vms UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_link_libraries(vms_command PRIVATE vms::vms CLI11::CLI11 fmt::fmt nlohmann_json::nlohmann_json
                                          ${HWLOC_LIBRARY})
target_include_directories(vms_command PRIVATE . ${HWLOC_INCLUDE_DIR})
# Only the probes are hot, and optimising the rest would double the time to a first demo.
target_compile_options(vms_command PRIVATE -O0)
set_source_files_properties(calibrate/probes.cpp PROPERTIES COMPILE_OPTIONS -O3 SKIP_UNITY_BUILD_INCLUSION ON)
file(RELATIVE_PATH to_workloads /prefix/${CMAKE_INSTALL_BINDIR} /prefix/${VMS_WORKLOAD_DIR})
target_compile_definitions(vms_command PRIVATE VMS_VERSION="${PROJECT_VERSION}"
                                               VMS_TO_WORKLOADS="${to_workloads}")
vms_install(vms_command ${CMAKE_INSTALL_BINDIR})
