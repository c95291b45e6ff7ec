add_executable(stress stress.cpp region.cpp)
target_link_libraries(stress PRIVATE vms::vms vms_gomp)
vms_add_command_test(stress stress 6)
set_tests_properties(stress PROPERTIES LABELS sanitized)

if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND NOT VMS_SANITIZE AND NOT CMAKE_CROSSCOMPILING)
  vms_add_command_test(stress_sanitized ${CMAKE_CURRENT_SOURCE_DIR}/sanitized.sh ${PROJECT_SOURCE_DIR}
                       $<TARGET_FILE_DIR:vms_core> $<TARGET_FILE:vms_gomp> ${CMAKE_CXX_COMPILER})
  set_tests_properties(stress_sanitized PROPERTIES LABELS slow)
endif()
