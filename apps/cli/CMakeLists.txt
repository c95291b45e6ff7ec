if(NOT VMS_BUILD_APPS)
  return()
endif()
find_package(Boost REQUIRED CONFIG)
find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)

# The tests use this too.
add_library(vms_ratio OBJECT results/ratio.cpp)
target_include_directories(vms_ratio PUBLIC .)
target_compile_options(vms_ratio PRIVATE -O0)
target_link_libraries(vms_ratio PRIVATE Boost::headers)

# The page's style and script become string constants.
file(READ page/page.css page_style)
file(READ page/timelines.js page_script)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS page/page.css page/timelines.js)
configure_file(page/assets.hpp.in page/assets.hpp @ONLY)

file(GLOB sources CONFIGURE_DEPENDS *.cpp */*.cpp)
list(FILTER sources EXCLUDE REGEX "results/ratio.cpp$")
add_executable(vms_command ${sources})
set_target_properties(vms_command PROPERTIES OUTPUT_NAME vms UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
target_link_libraries(vms_command PRIVATE vms::vms CLI11::CLI11 fmt::fmt nlohmann_json::nlohmann_json
                                          vms_ratio ${HWLOC_LIBRARY} ${CMAKE_DL_LIBS})
target_include_directories(vms_command PRIVATE . ${CMAKE_CURRENT_BINARY_DIR} ${HWLOC_INCLUDE_DIR})
# Only the probes and the reading of traces are hot. Optimising the rest would double the time to a
# first demo.
target_compile_options(vms_command PRIVATE -O0)
set_source_files_properties(calibrate/probes.cpp PROPERTIES COMPILE_OPTIONS -O3 SKIP_UNITY_BUILD_INCLUSION ON)
set_source_files_properties(results/timeline.cpp PROPERTIES COMPILE_OPTIONS -O1 SKIP_UNITY_BUILD_INCLUSION ON)
set_source_files_properties(main.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
file(GLOB contracts CONFIGURE_DEPENDS contracts/*.cpp)
set_source_files_properties(${sources} PROPERTIES UNITY_GROUP command)
set_source_files_properties(${contracts} PROPERTIES UNITY_GROUP contracts)
file(RELATIVE_PATH to_workloads /prefix/${CMAKE_INSTALL_BINDIR} /prefix/${VMS_WORKLOAD_DIR})
file(RELATIVE_PATH to_openmp /prefix/${CMAKE_INSTALL_BINDIR} /prefix/${VMS_OPENMP_DIR})
target_compile_definitions(vms_command PRIVATE VMS_VERSION="${PROJECT_VERSION}"
                                               VMS_TO_WORKLOADS="${to_workloads}"
                                               VMS_TO_OPENMP="${to_openmp}")
vms_install(vms_command ${CMAKE_INSTALL_BINDIR})
