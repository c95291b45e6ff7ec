vms_add_workload(matrix-powers matrix_powers.cpp)
