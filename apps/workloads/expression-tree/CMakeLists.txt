vms_add_workload(expression-tree expression_tree.cpp)
