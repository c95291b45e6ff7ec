vms_bundled_plugin(message rendezvous rendezvous.cpp)
