vms_add_example(wc wc.cpp)
