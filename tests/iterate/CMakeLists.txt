vms_add_test(iterate dependences.cpp errors.cpp placement.cpp)
vms_add_plugin(obedient_scheduler scheduler obedient obedient.cpp)
add_dependencies(iterate_test obedient_scheduler)
target_compile_definitions(iterate_test PRIVATE
  OBEDIENT_SCHEDULER="$<TARGET_FILE:obedient_scheduler>")
