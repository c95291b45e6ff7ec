vms_add_test(schedulers homes.cpp policies.cpp programs.cpp core_private.cpp)
target_link_libraries(schedulers_test PRIVATE ${CMAKE_DL_LIBS})
