if(NOT VMS_BUILD_APPS)
  return()
endif()
add_executable(every_construct every_construct.cpp)
target_link_libraries(every_construct PRIVATE vms::vms)
add_executable(on_ranks on_ranks.cpp)
target_link_libraries(on_ranks PRIVATE vms::vms)

vms_add_test(stored stored_test.cpp)
add_dependencies(stored_test vms_command every_construct)
target_compile_definitions(stored_test PRIVATE VMS="$<TARGET_FILE:vms_command>"
  EVERY_CONSTRUCT="$<TARGET_FILE:every_construct>" STORED="${CMAKE_CURRENT_SOURCE_DIR}/stored")
