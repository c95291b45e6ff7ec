foreach(policy even weighted cooperating)
  vms_bundled_plugin(scheduler team-${policy} ${policy}.cpp)
endforeach()
