vms_add_test(schedulers policies.cpp programs.cpp core_private.cpp homes.cpp)
target_link_libraries(schedulers_test PRIVATE ${CMAKE_DL_LIBS})
