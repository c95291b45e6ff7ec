vms_bundled_plugin(scheduler steal-half steal_half.cpp)
