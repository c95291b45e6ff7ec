vms_bundled_plugin(mutex barging barging.cpp)
