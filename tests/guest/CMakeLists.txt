if(VMS_SANITIZE OR NOT CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64")
  return()
endif()
add_executable(guest_init init.cpp)
target_link_libraries(guest_init PRIVATE vms::vms)
vms_add_command_test(guest ${CMAKE_CURRENT_SOURCE_DIR}/boot.sh ${PROJECT_BINARY_DIR}/guest/vmlinuz
                     $<TARGET_FILE:guest_init> $<TARGET_FILE_DIR:vms_core>/vms/plugins)
set_tests_properties(guest PROPERTIES SKIP_RETURN_CODE 77)
