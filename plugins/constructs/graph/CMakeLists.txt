vms_bundled_plugin(graph m2df m2df.cpp seal.cpp)
vms_construct_library(graph)
