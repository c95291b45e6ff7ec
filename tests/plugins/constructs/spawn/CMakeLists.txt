vms_add_test(spawn invoke_test.cpp group_test.cpp loop_test.cpp model_test.cpp)
