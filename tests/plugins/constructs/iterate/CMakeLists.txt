vms_add_test(iterate checked.cpp dependences.cpp errors.cpp placement.cpp)
vms_add_plugin(obedient_scheduler scheduler obedient obedient.cpp)
add_dependencies(iterate_test obedient_scheduler)
target_compile_definitions(iterate_test PRIVATE
  OBEDIENT_SCHEDULER="$<TARGET_FILE:obedient_scheduler>")

# A process reads its machine once, so the test that needs two nodes also gets one of its own.
vms_add_command_test(iterate.two_nodes iterate_test --gtest_filter=*TheirHomeNode)
set_tests_properties(iterate.two_nodes PROPERTIES ENVIRONMENT "HWLOC_SYNTHETIC=numa:2 core:1 pu:1")
