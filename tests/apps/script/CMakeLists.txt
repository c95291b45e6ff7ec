# The engines are tested under the sanitizers too, where the other apps are not built.
if(NOT TARGET script_engine)
  add_subdirectory(${PROJECT_SOURCE_DIR}/apps/script engine)
endif()
foreach(library functions replacements)
  add_library(script_${library} MODULE ${library}.c)
  target_include_directories(script_${library} PRIVATE ${PROJECT_SOURCE_DIR}/include)
endforeach()

vms_add_test(script language_test.cpp errors_test.cpp engines_test.cpp random_test.cpp
  numeric_loop_test.cpp program_test.cpp heap_test.cpp members_test.cpp functions_test.cpp
  profile_test.cpp)
target_link_libraries(script_test PRIVATE script_engine)
add_dependencies(script_test workload_script script_functions script_replacements)
target_compile_definitions(script_test PRIVATE SCRIPT="$<TARGET_FILE:workload_script>"
  REPLACEMENTS="$<TARGET_FILE:script_replacements>"
  FUNCTIONS="$<TARGET_FILE:script_functions>" EXAMPLES="${PROJECT_SOURCE_DIR}/apps/script/examples")

# With -DCMAKE_CXX_FLAGS=-fsanitize=fuzzer-no-link, the engine guides it.
add_library(script_fuzz_target OBJECT EXCLUDE_FROM_ALL fuzz.cpp)
target_link_libraries(script_fuzz_target PUBLIC script_engine)
if(CMAKE_CXX_COMPILER_ID STREQUAL "Clang" AND VMS_SANITIZE STREQUAL "address")
  add_executable(script_fuzz)
  target_link_libraries(script_fuzz PRIVATE script_fuzz_target -fsanitize=fuzzer)
endif()
