if(VMS_BUILD_APPS)
  vms_add_command_test(package ${CMAKE_CURRENT_SOURCE_DIR}/package.sh ${PROJECT_SOURCE_DIR}
                       ${PROJECT_BINARY_DIR} ${CMAKE_INSTALL_LIBDIR} ${CMAKE_CXX_COMPILER})
  vms_add_command_test(docs ${CMAKE_CURRENT_SOURCE_DIR}/docs.sh ${PROJECT_SOURCE_DIR}
                       $<TARGET_FILE_DIR:vms_core> ${CMAKE_CXX_COMPILER})
  vms_add_command_test(tutorial ${CMAKE_CURRENT_SOURCE_DIR}/tutorial.sh ${PROJECT_SOURCE_DIR}
                       $<TARGET_FILE_DIR:vms_core> ${CMAKE_CXX_COMPILER} $<TARGET_FILE:vms_command>)
  set_tests_properties(package docs tutorial PROPERTIES LABELS slow)
endif()
