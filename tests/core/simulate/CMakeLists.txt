vms_add_test(simulator memory_test.cpp watch_test.cpp time_test.cpp)
vms_slow_tests(simulator watched.follows_the_curve*)
# The sweeps must be limited by memory, not by unoptimised code.
target_sources(simulator_test PRIVATE sweep.cpp)
set_source_files_properties(sweep.cpp PROPERTIES COMPILE_OPTIONS -O3 SKIP_PRECOMPILE_HEADERS ON SKIP_UNITY_BUILD_INCLUSION ON)
