find_package(fmt REQUIRED)
if(VMS_BUILD_BENCH)
  find_package(TBB QUIET)
  find_package(OpenMP QUIET COMPONENTS CXX)
endif()

# Links whichever of oneTBB and OpenMP are there, and defines VMS_WITH_TBB and VMS_WITH_OPENMP.
function(vms_link_peers target)
  if(VMS_BUILD_BENCH AND TBB_FOUND)
    target_link_libraries(${target} PRIVATE TBB::tbb)
    target_compile_definitions(${target} PRIVATE VMS_WITH_TBB)
  endif()
  if(VMS_BUILD_BENCH AND OpenMP_CXX_FOUND)
    target_link_libraries(${target} PRIVATE OpenMP::OpenMP_CXX)
    target_compile_definitions(${target} PRIVATE VMS_WITH_OPENMP)
  endif()
endfunction()

vms_add_folders(*)
