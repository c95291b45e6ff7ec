add_executable(stress stress.cpp region.cpp)
target_link_libraries(stress PRIVATE vms::vms vms_gomp)
vms_add_command_test(stress stress 6)
set_tests_properties(stress PROPERTIES LABELS sanitized)
