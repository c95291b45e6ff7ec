vms_bundled_plugin(io epoll epoll.cpp system_calls.cpp blocking_modes.cpp)
vms_construct_library(io)
