vms_add_test(check function_test.cpp classics_test.cpp)
