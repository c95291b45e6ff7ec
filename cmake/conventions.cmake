# How every target of this project is compiled, and where it goes. The build tree is laid out like
# an installed one, so that libvms finds its plugins, and vms its workloads, in both.
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/${CMAKE_INSTALL_BINDIR})
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/${CMAKE_INSTALL_LIBDIR})
set(VMS_PLUGIN_DIR ${CMAKE_INSTALL_LIBDIR}/vms/plugins)
set(VMS_OPENMP_DIR ${CMAKE_INSTALL_LIBDIR}/vms/openmp)
set(VMS_WORKLOAD_DIR ${CMAKE_INSTALL_LIBEXECDIR}/vms)

add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wno-sign-conversion)
if(CMAKE_CXX_COMPILER_ID STREQUAL "Clang" AND CMAKE_CXX_COMPILER_VERSION VERSION_GREATER_EQUAL 19)
  # It blames every std::stable_sort for a deprecated call inside libstdc++ 12.
  add_compile_options(-Wno-deprecated-declarations)
endif()
# For every part of libvms: Valgrind 3.19 cannot read Clang's DWARF 5.
set(VMS_READABLE_DWARF $<$<CXX_COMPILER_ID:Clang>:-fdebug-default-version=4>)
if(VMS_WERROR)
  add_compile_options(-Werror)
endif()

if(VMS_SANITIZE STREQUAL "address")
  set(sanitizer -fsanitize=address,undefined -fno-sanitize-recover=all)
elseif(VMS_SANITIZE STREQUAL "thread")
  set(sanitizer -fsanitize=thread)
elseif(VMS_SANITIZE)
  message(FATAL_ERROR "VMS_SANITIZE is '${VMS_SANITIZE}'; it must be address, thread or empty")
endif()
add_compile_options(${sanitizer})
add_link_options(${sanitizer})

# Installs a target into `folder`, from where it finds libvms wherever the tree is moved.
function(vms_install target folder)
  file(RELATIVE_PATH to_libraries /prefix/${folder} /prefix/${CMAKE_INSTALL_LIBDIR})
  set_target_properties(${target} PROPERTIES
    INSTALL_RPATH "$ORIGIN/${to_libraries}"
    RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/${folder}
    LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/${folder})
  install(TARGETS ${target} DESTINATION ${folder})
endfunction()

# Adds each folder that matches `pattern` and has a CMakeLists.txt.
function(vms_add_folders pattern)
  file(GLOB lists CONFIGURE_DEPENDS ${pattern}/CMakeLists.txt)
  foreach(list IN LISTS lists)
    get_filename_component(folder ${list} DIRECTORY)
    add_subdirectory(${folder})
  endforeach()
endfunction()
