vms_bundled_plugin(mutex checked checked.cpp lock_order.cpp)
