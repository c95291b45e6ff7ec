vms_add_workload(ep ep.cpp)
vms_add_workload(cg cg.cpp cg_problem.cpp)
