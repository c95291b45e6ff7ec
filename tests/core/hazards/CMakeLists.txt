# Hazards that need a process of their own, or the core's private layout code.
if(VMS_SANITIZE)
  return()
endif()
set(core ${PROJECT_SOURCE_DIR}/core)
vms_add_test(hazards allocation_test.cpp process_test.cpp layout_test.cpp
             ${core}/machine/cpu_quota.cpp ${core}/machine/layout.cpp
             ${core}/machine/hardware.cpp ${core}/config/machine_file.cpp ${core}/machine/affinity.cpp ${core}/base/text.cpp
             ${core}/config/settings.cpp)
vms_slow_tests(hazards a_long_stall.*:many_blocked_vps.*)
target_include_directories(hazards_test PRIVATE ${core})
target_link_libraries(hazards_test PRIVATE ${HWLOC_LIBRARY})
target_compile_definitions(hazards_test PRIVATE PROGRAMS="${CMAKE_RUNTIME_OUTPUT_DIRECTORY}"
  EXTENSION="$<TARGET_FILE:extension>" LIBVMS="$<TARGET_FILE:vms_core>" GDB_SCRIPT="${core}/vms-gdb.py")

function(hazard_program name source)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE vms::vms ${CMAKE_DL_LIBS})
  target_compile_options(${name} PRIVATE ${ARGN})
  target_link_options(${name} PRIVATE ${ARGN})
endfunction()
hazard_program(scenarios scenarios.cpp -O3 -flto -g1)
hazard_program(starved starved.cpp -O1)
set_target_properties(starved PROPERTIES ENABLE_EXPORTS ON)
add_executable(vendored vendored.cpp)
target_link_libraries(vendored PRIVATE vms::vms)
set_source_files_properties(vendored.cpp PROPERTIES COMPILE_OPTIONS -fno-stack-clash-protection)
target_link_options(vendored PRIVATE -static-libstdc++ -static-libgcc LINKER:--exclude-libs,ALL)
hazard_program(watched watched.cpp -gdwarf-4)
hazard_program(watched_address watched.cpp -g1 -fsanitize=address)
hazard_program(watched_thread watched.cpp -g1 -fsanitize=thread)

add_library(extension MODULE extension.cpp)
target_link_libraries(extension PRIVATE vms::vms)
add_executable(interpreter interpreter.cpp)
target_link_libraries(interpreter PRIVATE ${CMAKE_DL_LIBS})
add_dependencies(hazards_test vendored scenarios starved watched watched_address watched_thread interpreter extension)
