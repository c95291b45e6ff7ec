vms_add_test(check function_test.cpp classics_test.cpp)

# vms-check takes the place of a sanitizer's library.
if(NOT VMS_SANITIZE)
  vms_add_test(checked atomics_test.cpp races_test.cpp FLAGS -O0)
  # After vms::checked's -g. Each report waits for addr2line to read what that would add.
  add_library(lines_only INTERFACE)
  target_compile_options(lines_only INTERFACE -g1)
  target_link_libraries(checked_test PRIVATE vms::checked lines_only)
  target_include_directories(checked_test PRIVATE ${PROJECT_SOURCE_DIR}/core)
endif()
