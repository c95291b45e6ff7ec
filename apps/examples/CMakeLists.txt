# Builds bin/vms-NAME, as the target example_NAME.
function(vms_add_example name)
  add_executable(example_${name} ${ARGN})
  target_link_libraries(example_${name} PRIVATE vms::vms)
  set_target_properties(example_${name} PROPERTIES OUTPUT_NAME vms-${name})
endfunction()

vms_add_folders(*)
