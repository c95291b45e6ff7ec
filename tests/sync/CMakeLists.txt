vms_add_test(mutex mutex.cpp condition_variable.cpp checked.cpp mutex_model.cpp)
vms_add_test(sync shared_mutex.cpp counting.cpp once.cpp transaction.cpp future.cpp sync_model.cpp)
