# libvms-check, and the flags that build a program for it.
add_library(vms_hooks SHARED accesses.cpp atomics.cpp heap.cpp threads.cpp)
set_target_properties(vms_hooks PROPERTIES
  OUTPUT_NAME vms-check EXPORT_NAME hooks VERSION ${PROJECT_VERSION} SOVERSION 1
  UNITY_BUILD ON INSTALL_RPATH $ORIGIN)
target_include_directories(vms_hooks PRIVATE ${PROJECT_SOURCE_DIR}/core)
target_link_libraries(vms_hooks PRIVATE vms_core ${CMAKE_DL_LIBS})
target_compile_options(vms_hooks PRIVATE -fno-sanitize=all -fsized-deallocation)
target_link_options(vms_hooks PRIVATE LINKER:-z,nodelete,-z,now)

set(wrapped memcpy memmove memset mmap free realloc
  pthread_mutex_unlock pthread_rwlock_unlock pthread_once pthread_self sched_yield syscall
  _ZN3vms7this_vp4coreEv __cxa_guard_acquire __cxa_guard_release __cxa_guard_abort __cxa_end_catch
  read write readv writev recv send recvfrom sendto recvmsg sendmsg eventfd_read eventfd_write
  _ZNSt8__detail11__wait_implEPKvRNS_16__wait_args_baseE
  _ZNSt8__detail17__wait_until_implEPKvRNS_16__wait_args_baseERKNSt6chrono8durationIlSt5ratioILl1ELl1000000000EEEE)
foreach(form "" m St11align_val_t mSt11align_val_t)
  list(APPEND wrapped _ZdlPv${form} _ZdaPv${form})
endforeach()
foreach(how "" try timed clock)
  list(APPEND wrapped pthread_mutex_${how}lock pthread_rwlock_${how}rdlock pthread_rwlock_${how}wrlock)
endforeach()
list(JOIN wrapped ",--wrap=" wrapped)

# Behind -Wp the flag reaches the compiler proper and not its driver, which would link libtsan. So
# it would not reach link-time optimisation either. GCC warns that ThreadSanitizer ignores fences.
# It has no hook for a copy that it expands in line, and a fortified call has another name.
add_library(vms_checked INTERFACE)
add_library(vms::checked ALIAS vms_checked)
set_target_properties(vms_checked PROPERTIES EXPORT_NAME checked)
target_compile_options(vms_checked INTERFACE
  -Wp,-fsanitize=thread -DVMS_CHECKED -g -fno-lto -Wno-unknown-warning-option -Wno-tsan
  -fno-builtin-memcpy -fno-builtin-memmove -fno-builtin-memset -U_FORTIFY_SOURCE)
target_link_options(vms_checked INTERFACE -Wl,--wrap=${wrapped})
target_link_libraries(vms_checked INTERFACE vms_hooks vms_library)
