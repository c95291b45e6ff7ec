# vms_add_plugin(TARGET INTERFACE NAME SOURCE...) builds the plugin INTERFACE.NAME.so.
function(vms_add_plugin target interface name)
  add_library(${target} MODULE ${ARGN})
  target_link_libraries(${target} PRIVATE vms::core)
  set_target_properties(${target} PROPERTIES
    PREFIX "" OUTPUT_NAME ${interface}.${name}
    CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
endfunction()
