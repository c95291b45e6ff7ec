vms_bundled_plugin(scheduler steal steal.cpp)
