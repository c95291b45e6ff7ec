# The installed tree, which can be moved, and the Debian package.
include(CMakePackageConfigHelpers)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/vms)

install(TARGETS vms_core vms_library vms_hooks vms_checked EXPORT vms-targets)
install(DIRECTORY include/ TYPE INCLUDE)
install(FILES core/vms-gdb.py DESTINATION ${CMAKE_INSTALL_DATADIR}/vms)
install(EXPORT vms-targets NAMESPACE vms:: DESTINATION ${package_dir})
write_basic_package_version_file(${PROJECT_BINARY_DIR}/vms-config-version.cmake
                                 COMPATIBILITY AnyNewerVersion)
install(FILES cmake/vms-config.cmake cmake/vms-add-plugin.cmake
              ${PROJECT_BINARY_DIR}/vms-config-version.cmake DESTINATION ${package_dir})

file(RELATIVE_PATH pc_to_prefix /prefix/${CMAKE_INSTALL_LIBDIR}/pkgconfig /prefix)
get_target_property(checked_compile_flags vms_checked INTERFACE_COMPILE_OPTIONS)
get_target_property(checked_link_flags vms_checked INTERFACE_LINK_OPTIONS)
list(JOIN checked_compile_flags " " checked_compile_flags)
foreach(file vms.pc vms-check.pc)
  configure_file(cmake/${file}.in ${PROJECT_BINARY_DIR}/${file} @ONLY)
  install(FILES ${PROJECT_BINARY_DIR}/${file} DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
endforeach()

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB)
  set(CPACK_PACKAGE_CONTACT "The VMS maintainers")
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION libdevel)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_SUGGESTS "binutils, gdb")
  include(CPack)
endif()
