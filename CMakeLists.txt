cmake_minimum_required(VERSION 3.22)
project(vms VERSION 0.2.0 LANGUAGES C CXX
        DESCRIPTION "Virtualized Master-Slave: a parallel runtime with pluggable constructs")

option(VMS_BUILD_APPS "Build the vms command, its workloads and the examples" ${PROJECT_IS_TOP_LEVEL})
option(VMS_BUILD_TESTS "Build the tests" OFF)
option(VMS_BUILD_BENCH "Build vms-bench, and the workloads' versions on peer runtimes" OFF)
option(VMS_WERROR "Treat warnings as errors" OFF)
set(VMS_SANITIZE "" CACHE STRING "Instrument VMS itself: address or thread")

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The kind of build" FORCE)
endif()

include(GNUInstallDirs)
include(cmake/conventions.cmake)
include(cmake/vms-add-plugin.cmake)

add_subdirectory(core)
add_subdirectory(plugins)
if(VMS_BUILD_APPS OR VMS_BUILD_BENCH)
  add_subdirectory(apps)
endif()
if(VMS_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
include(cmake/package.cmake)
