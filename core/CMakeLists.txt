find_package(Boost 1.74 REQUIRED CONFIG COMPONENTS context)
find_package(Threads REQUIRED)
find_path(HWLOC_INCLUDE_DIR hwloc.h REQUIRED)
find_library(HWLOC_LIBRARY hwloc REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS */*.cpp)
add_library(vms_core SHARED ${sources})
add_library(vms::core ALIAS vms_core)
# Sources compile together, in a third of the time, as three units. In `hot` the request path inlines
# across files. `tools` is what no real run needs, and `cold` runs at a start, a stop or an error.
set_target_properties(vms_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
set(tools "check/.*|simulate/.*|drivers/(check_driver|turn_driver|spin_breaker)|master/parked_thread")
set(cold "(config|diagnostics|loader|machine|watch)/.*|base/(subprocess|text)|master/(engine|faults)")
string(APPEND cold "|requests/(deadlock|stall)|runtime/(check_function|driver_choice|implementation|session)")
foreach(source IN LISTS sources)
  set(unit hot)
  foreach(other tools cold)
    if(source MATCHES "/core/(${${other}})\\.cpp$")
      set(unit ${other})
    endif()
  endforeach()
  set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${unit})
endforeach()
set(units ${CMAKE_CURRENT_BINARY_DIR}/CMakeFiles/vms_core.dir/Unity)
set_source_files_properties(${units}/unity_tools_cxx.cxx PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O2>)
set_source_files_properties(${units}/unity_cold_cxx.cxx PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-Os>)
set_target_properties(vms_core PROPERTIES
  OUTPUT_NAME vms EXPORT_NAME core VERSION ${PROJECT_VERSION} SOVERSION 1
  LINK_DEPENDS ${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
target_include_directories(vms_core
  PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
         $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
  PRIVATE .)
target_include_directories(vms_core SYSTEM PRIVATE ${HWLOC_INCLUDE_DIR})
target_link_libraries(vms_core PUBLIC Threads::Threads
                               PRIVATE Boost::context ${HWLOC_LIBRARY} ${CMAKE_DL_LIBS})
target_compile_features(vms_core PUBLIC cxx_std_20)
# Stack probes keep a large frame from stepping over a VP's guard.
target_compile_options(vms_core PUBLIC -fstack-clash-protection
                                PRIVATE -fno-plt -fno-semantic-interposition)
# The gdb script and the check of the ABI need the types. Following optimised variables is slow.
target_compile_options(vms_core PRIVATE -g "$<$<AND:$<CONFIG:Release>,$<CXX_COMPILER_ID:GNU>>:-fno-var-tracking>")
# Programs read one of its thread-local variables directly, so all of them are in static storage anyway.
# A signal handler's first use of one then allocates nothing.
target_compile_options(vms_core PRIVATE -ftls-model=initial-exec)
# Asked of CMake rather than the compiler, so that installing Valgrind later rebuilds the library.
find_path(VALGRIND_INCLUDE_DIR valgrind/valgrind.h)
if(VALGRIND_INCLUDE_DIR)
  target_include_directories(vms_core SYSTEM PRIVATE ${VALGRIND_INCLUDE_DIR})
  target_compile_definitions(vms_core PRIVATE VMS_WITH_VALGRIND)
endif()
target_compile_options(vms_core PRIVATE ${VMS_READABLE_DWARF})
# Masters may outlive a dlclose, and lazy binding would spend VPs' stacks.
target_link_options(vms_core PRIVATE
  LINKER:-z,nodelete,-z,now,-Bsymbolic-functions,--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
# It defines this one too, but a sanitizer must see the threads that it starts.
target_link_options(vms_core PRIVATE LINKER:--export-dynamic-symbol=pthread_create)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64")
  # Context switches keep no shadow stack, so the library must not claim that it does.
  target_compile_options(vms_core PRIVATE -fcf-protection=none)
endif()
if(VMS_SANITIZE STREQUAL "thread")
  target_compile_definitions(vms_core PRIVATE VMS_CORE_HAS_TSAN)
else()
  target_compile_options(vms_core PRIVATE -fno-sanitize=thread)
endif()

# What programs link. In a build tree it also brings the bundled plugins up to date.
add_library(vms_library INTERFACE)
add_library(vms::vms ALIAS vms_library)
set_target_properties(vms_library PROPERTIES EXPORT_NAME vms)
target_link_libraries(vms_library INTERFACE vms_core)

add_subdirectory(check/hooks)
