if(NOT VMS_BUILD_APPS)
  return()
endif()
vms_add_test(command compare_test.cpp check_test.cpp contracts_test.cpp numa_test.cpp page_test.cpp
                     ratio_test.cpp report_test.cpp tools_test.cpp vary_test.cpp)
target_link_libraries(command_test PRIVATE vms_ratio)
vms_slow_tests(command conformance.passes_every*:conformance.notices_each*)
add_executable(subject subject.cpp)
target_link_libraries(subject PRIVATE vms::vms)
target_include_directories(subject PRIVATE ${PROJECT_SOURCE_DIR}/tests)
target_compile_options(subject PRIVATE -g1)
vms_add_plugin(forgetful_mutex mutex forgetful forgetful_mutex.cpp)
vms_add_plugin(saboteur any saboteur saboteur.cpp)
add_dependencies(command_test vms_command subject forgetful_mutex saboteur flawed_starves
                 flawed_bad_place example_wc workload_matmul workload_uts workload_nqueens
                 workload_triad workload_jacobi workload_spmv)
target_compile_definitions(command_test PRIVATE VMS="$<TARGET_FILE:vms_command>"
  SPMV="$<TARGET_FILE:workload_spmv>" SUBJECT="$<TARGET_FILE:subject>" WC="$<TARGET_FILE:example_wc>"
  FORGETFUL_MUTEX="$<TARGET_FILE:forgetful_mutex>" SABOTEUR="$<TARGET_FILE:saboteur>"
  STARVING_SCHEDULER="$<TARGET_FILE:flawed_starves>"
  MISPLACING_SCHEDULER="$<TARGET_FILE:flawed_bad_place>"
  PAGE_PROBE="${CMAKE_CURRENT_SOURCE_DIR}/page_probe.js")

find_package(CLI11 REQUIRED)
find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)
add_library(command_fuzz_target OBJECT EXCLUDE_FROM_ALL fuzz.cpp)
get_target_property(libraries vms_command LINK_LIBRARIES)
target_link_libraries(command_fuzz_target PUBLIC ${libraries})
if(CMAKE_CXX_COMPILER_ID STREQUAL "Clang" AND VMS_SANITIZE STREQUAL "address")
  add_executable(command_fuzz $<FILTER:$<TARGET_OBJECTS:vms_command>,EXCLUDE,/main.cpp>)
  target_link_libraries(command_fuzz PRIVATE command_fuzz_target vms_ratio -fsanitize=fuzzer)
endif()
