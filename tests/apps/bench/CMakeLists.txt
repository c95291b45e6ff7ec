vms_add_test(bench rounds_test.cpp)
target_include_directories(bench_test PRIVATE ${PROJECT_SOURCE_DIR}/apps/bench)
