include(CMakeFindDependencyMacro)
find_dependency(Threads)
include(${CMAKE_CURRENT_LIST_DIR}/vms-targets.cmake)
include(${CMAKE_CURRENT_LIST_DIR}/vms-add-plugin.cmake)
