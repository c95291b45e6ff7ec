vms_bundled_plugin(scheduler random-steal random_steal.cpp)
