# A project of its own, with a construct, a wrapper and two schedulers. It uses an installed VMS, or
# fetches one if VMS_GIT_URL is set.
cmake_minimum_required(VERSION 3.22)
project(exchanger LANGUAGES CXX)

if(VMS_GIT_URL)
  include(FetchContent)
  FetchContent_Declare(vms GIT_REPOSITORY ${VMS_GIT_URL} GIT_TAG main)
  FetchContent_MakeAvailable(vms)
else()
  find_package(vms REQUIRED)
endif()

vms_add_plugin(pairwise exchanger pairwise pairwise.cpp)
vms_add_plugin(neighbour scheduler neighbour neighbour.cpp)
vms_add_plugin(earliest scheduler earliest earliest.cpp)
vms_add_plugin(ordered mutex ordered ordered.cpp)

add_executable(swap swap.cpp)
target_link_libraries(swap PRIVATE vms::vms)
