vms_add_test(spawn invoke_test.cpp group_test.cpp loop_test.cpp model_test.cpp)
vms_add_test(algorithms fork_join_test.cpp blocks_test.cpp sort_test.cpp team_test.cpp)
