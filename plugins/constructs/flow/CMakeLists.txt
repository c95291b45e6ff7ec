vms_bundled_plugin(flow bmdfm flow.cpp)
