vms_bundled_plugin(flow bmdfm flow.cpp)
vms_construct_library(flow)
