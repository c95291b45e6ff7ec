# Builds and installs INTERFACE.NAME.so, as the target vms_INTERFACE_NAME.
function(vms_bundled_plugin interface name)
  set(target vms_${interface}_${name})
  vms_add_plugin(${target} ${interface} ${name} ${ARGN})
  target_compile_options(${target} PRIVATE -fno-plt)
  if(interface STREQUAL "scheduler" AND NOT VMS_SANITIZE STREQUAL "thread")
    target_compile_options(${target} PRIVATE -fno-sanitize=thread)
  endif()
  vms_install(${target} ${VMS_PLUGIN_DIR})
  add_dependencies(vms_library ${target})
endfunction()

vms_add_folders(*/*)
