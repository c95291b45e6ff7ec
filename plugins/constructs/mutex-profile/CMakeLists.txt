vms_bundled_plugin(mutex profile profile.cpp)
