vms_add_command_test(model ${CMAKE_CURRENT_SOURCE_DIR}/verify.sh)
set_tests_properties(model PROPERTIES LABELS slow)
