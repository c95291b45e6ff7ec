find_package(GTest REQUIRED)
find_path(RAPIDCHECK_INCLUDE_DIR rapidcheck.h REQUIRED)
find_library(RAPIDCHECK_LIBRARY rapidcheck REQUIRED)

set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/bin)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/lib)
# Unoptimised tests compile several times faster. Those that are about optimised code ask for it.
add_compile_options(-O0)

add_library(test_support STATIC support/support.cpp)
target_include_directories(test_support PUBLIC . ${RAPIDCHECK_INCLUDE_DIR})
target_link_libraries(test_support PUBLIC vms::vms GTest::gtest_main ${RAPIDCHECK_LIBRARY})

# Parsing these takes longer than most tests do. `scripts/lint` compiles each test without them.
target_precompile_headers(test_support PRIVATE
  <gtest/gtest.h> <vms/vms.hpp> <filesystem> <fstream> <numeric> <random> <thread>)
target_compile_options(test_support PRIVATE -g1)

# Registers a command as a test, with a time-out. Sanitizer builds run only the label `sanitized`.
function(vms_add_command_test name)
  add_test(NAME ${name} COMMAND ${ARGN})
  set_tests_properties(${name} PROPERTIES TIMEOUT 300)
endfunction()

# Builds the GoogleTest program NAME_test. Its sources compile as one unit, so they share a scope.
# With FLAGS, it compiles with those, and without the precompiled headers.
function(vms_add_test name)
  cmake_parse_arguments(PARSE_ARGV 1 given "" "" FLAGS)
  add_executable(${name}_test ${given_UNPARSED_ARGUMENTS})
  if(given_FLAGS)
    target_compile_options(${name}_test PRIVATE ${given_FLAGS})
  else()
    target_precompile_headers(${name}_test REUSE_FROM test_support)
  endif()
  target_link_libraries(${name}_test PRIVATE test_support)
  set_target_properties(${name}_test PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  vms_add_command_test(${name} ${name}_test --gtest_brief=1)
  set_tests_properties(${name} PROPERTIES LABELS sanitized ENVIRONMENT "RC_PARAMS=seed=1")
endfunction()

# Leaves the tests of NAME_test that match a GoogleTest filter to the label `slow`.
function(vms_slow_tests name filter)
  set_property(TEST ${name} APPEND PROPERTY ENVIRONMENT GTEST_FILTER=-${filter})
  vms_add_command_test(${name}.slow ${name}_test --gtest_brief=1 --gtest_filter=${filter})
  set_tests_properties(${name}.slow PROPERTIES LABELS "slow;sanitized")
endfunction()

# The folders mirror those of the source. The rest test the product as a whole.
foreach(parent core plugins/constructs plugins apps .)
  vms_add_folders(${parent}/*)
endforeach()
