vms_add_workload(quicksort quicksort.cpp)
