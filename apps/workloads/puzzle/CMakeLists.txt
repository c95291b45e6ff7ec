vms_add_workload(puzzle puzzle.cpp)
