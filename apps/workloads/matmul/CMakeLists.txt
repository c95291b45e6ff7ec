vms_add_workload(matmul matmul.cpp)
