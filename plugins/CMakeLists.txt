# The first scheduler, and the first construct, precompile the headers for the others.
function(vms_share_headers target interface)
  set(kind construct)
  if(interface STREQUAL "scheduler")
    set(kind scheduler)
  endif()
  set_target_properties(${target} PROPERTIES DEFINE_SYMBOL "")
  get_property(first GLOBAL PROPERTY vms_first_${kind})
  if(first)
    target_precompile_headers(${target} REUSE_FROM ${first})
  else()
    target_precompile_headers(${target} PRIVATE <vms/plugin/${kind}.hpp>)
    set_property(GLOBAL PROPERTY vms_first_${kind} ${target})
  endif()
endfunction()

# Builds and installs INTERFACE.NAME.so, as the target vms_INTERFACE_NAME.
function(vms_bundled_plugin interface name)
  set(target vms_${interface}_${name})
  vms_add_plugin(${target} ${interface} ${name} ${ARGN})
  target_compile_options(${target} PRIVATE -fno-plt)
  if(interface STREQUAL "scheduler" AND NOT VMS_SANITIZE STREQUAL "thread")
    target_compile_options(${target} PRIVATE -fno-sanitize=thread)
  endif()
  vms_share_headers(${target} ${interface})
  vms_install(${target} ${VMS_PLUGIN_DIR})
  add_dependencies(vms_library ${target})
endfunction()

# Compiles the calling side of a construct, its folder `library`, into libvms. Like a plugin, it
# sees only the public headers.
function(vms_construct_library interface)
  set(target vms_${interface}_library)
  file(GLOB sources CONFIGURE_DEPENDS library/*.cpp)
  add_library(${target} OBJECT ${sources})
  set_target_properties(${target} PROPERTIES
    POSITION_INDEPENDENT_CODE ON UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR}/include)
  target_compile_options(${target} PRIVATE
    -fno-plt -fno-semantic-interposition -fstack-clash-protection -g1 ${VMS_READABLE_DWARF})
  target_sources(vms_core PRIVATE $<TARGET_OBJECTS:${target}>)
endfunction()

vms_add_folders(*/*)
