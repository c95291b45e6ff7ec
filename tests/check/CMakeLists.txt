vms_add_test(check function_test.cpp)
