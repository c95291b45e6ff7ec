vms_add_test(core vp_test.cpp guest_test.cpp life_cycle_test.cpp deadlock_test.cpp loader_test.cpp
             progress_test.cpp stack_test.cpp thread_test.cpp race_test.cpp)
target_compile_options(core_test PRIVATE -g1)

# Plugins that are broken on purpose, one flaw each.
foreach(flaw NOT_A_PLUGIN OTHER_ABI THROWS_AT_START BAD_PLACE LOSES_UNITS STARVES)
  string(TOLOWER ${flaw} name)
  vms_add_plugin(flawed_${name} scheduler ${name} flawed_scheduler.cpp)
  target_compile_definitions(flawed_${name} PRIVATE ${flaw})
  add_dependencies(core_test flawed_${name})
endforeach()
target_compile_definitions(core_test PRIVATE FLAWED_PLUGINS="${CMAKE_LIBRARY_OUTPUT_DIRECTORY}")
