find_path(UNIBILIUM_INCLUDE_DIR unibilium.h REQUIRED)
find_library(UNIBILIUM_LIBRARY unibilium REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS language/*.cpp machine/*.cpp builtins/*.cpp engine/*.cpp)
add_library(script_engine STATIC ${sources})
target_include_directories(script_engine PUBLIC . ${UNIBILIUM_INCLUDE_DIR})
target_link_libraries(script_engine PUBLIC vms::vms ${UNIBILIUM_LIBRARY} ${CMAKE_DL_LIBS})
target_compile_definitions(script_engine PRIVATE VMS_VERSION="${PROJECT_VERSION}"
  SCRIPT_SYSTEM="${CMAKE_SYSTEM_NAME} ${CMAKE_SYSTEM_PROCESSOR}"
  SCRIPT_COMPILER="${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}")
# A script's floats are rounded after each operation, on every processor.
target_compile_options(script_engine PRIVATE -ffp-contract=off "$<$<CONFIG:Release>:-O2;-falign-functions=64>")
set_target_properties(script_engine PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
foreach(folder language machine builtins engine)
  file(GLOB sources ${folder}/*.cpp)
  set_source_files_properties(${sources} PROPERTIES UNITY_GROUP ${folder})
endforeach()

# It lies among the workloads, where `vms script` and `vms compare` find it.
add_executable(workload_script main.cpp)
target_link_libraries(workload_script PRIVATE script_engine)
set_target_properties(workload_script PROPERTIES OUTPUT_NAME script)
vms_install(workload_script ${VMS_WORKLOAD_DIR})
install(DIRECTORY examples/ DESTINATION ${CMAKE_INSTALL_DATADIR}/vms/scripts)
