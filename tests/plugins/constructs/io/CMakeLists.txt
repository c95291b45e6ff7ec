vms_add_test(io io_test.cpp accept_test.cpp blocking_mode_test.cpp)
# The plugin is to find the accept4 of the test.
set_target_properties(io_test PROPERTIES ENABLE_EXPORTS ON)
if(VMS_BUILD_APPS)
  target_sources(io_test PRIVATE echo_example_test.cpp)
  target_compile_definitions(io_test PRIVATE ECHO_EXAMPLE="$<TARGET_FILE:example_echo>")
  add_dependencies(io_test example_echo)
endif()

# Each node has an epoll set of its own.
vms_add_command_test(io.two_nodes io_test --gtest_brief=1 --gtest_filter=*steal_2*:io_wait.*)
set_tests_properties(io.two_nodes PROPERTIES ENVIRONMENT "HWLOC_SYNTHETIC=numa:2 core:1 pu:1")
