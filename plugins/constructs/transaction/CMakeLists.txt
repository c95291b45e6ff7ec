vms_bundled_plugin(transaction named named.cpp)
