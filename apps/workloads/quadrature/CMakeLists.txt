vms_add_workload(quadrature quadrature.cpp)
