// Stands in front of libc's ways to start a thread or a process, so that one which a VP starts has
// the CPUs and the signals that it would have had from `main`. A program that loads libvms with
// `dlopen` has found libc's first.
#include <dlfcn.h>
#include <pthread.h>
#include <spawn.h>

#include <atomic>
#include <cerrno>
#include <cstdio>
#include <cstdlib>

#include <vms/vp.hpp>

#include "master/own_threads.hpp"

namespace vms {
namespace {

/// Takes no lock of its own, since a library's constructor that starts a thread holds the loader's.
template <auto& Function>
auto* next_definition(const char* name) noexcept {
  static constinit std::atomic<void*> found{};
  if (found.load() == nullptr) found = dlsym(RTLD_NEXT, name);
  // As another library's dependency, libvms comes after libc.
  if (found.load() == nullptr) found = dlsym(RTLD_DEFAULT, name);
  return reinterpret_cast<decltype(&Function)>(found.load());
}

template <auto& Function, class... Arguments>
auto call_as_ordinary_thread(const char* name, Arguments... arguments) {
  core::begin_ordinary_spell();
  const auto result = next_definition<Function>(name)(arguments...);
  const int error = errno;
  core::end_ordinary_spell();
  errno = error;
  return result;
}

/// A master must not need the loader's lock, which the thread that waits for it may hold.
[[gnu::constructor]] void find_definitions() noexcept {
  next_definition<pthread_create>("pthread_create");
  next_definition<posix_spawn>("posix_spawn");
  next_definition<posix_spawnp>("posix_spawnp");
  next_definition<system>("system");
  next_definition<popen>("popen");
  next_definition<raise>("raise");
}

}  // namespace

this_vp::unpin::unpin() { core::begin_ordinary_spell(); }

this_vp::unpin::~unpin() { core::end_ordinary_spell(); }

}  // namespace vms

extern "C" {

VMS_API int pthread_create(pthread_t* thread, const pthread_attr_t* attributes,
                           void* (*body)(void*), void* argument) noexcept {
  return vms::call_as_ordinary_thread<pthread_create>("pthread_create", thread, attributes, body,
                                                      argument);
}

VMS_API int posix_spawn(pid_t* child, const char* path, const posix_spawn_file_actions_t* actions,
                        const posix_spawnattr_t* attributes, char* const* arguments,
                        char* const* variables) {
  return vms::call_as_ordinary_thread<posix_spawn>("posix_spawn", child, path, actions, attributes,
                                                   arguments, variables);
}

VMS_API int posix_spawnp(pid_t* child, const char* file, const posix_spawn_file_actions_t* actions,
                         const posix_spawnattr_t* attributes, char* const* arguments,
                         char* const* variables) {
  return vms::call_as_ordinary_thread<posix_spawnp>("posix_spawnp", child, file, actions,
                                                    attributes, arguments, variables);
}

VMS_API int system(const char* command) {
  return vms::call_as_ordinary_thread<system>("system", command);
}

VMS_API FILE* popen(const char* command, const char* mode) {
  return vms::call_as_ordinary_thread<popen>("popen", command, mode);
}

/// What a thread sends to itself is meant for it.
VMS_API int raise(int number) noexcept {
  const int result = vms::next_definition<raise>("raise")(number);
  if (result != 0 || !vms::core::hides_signal(number)) return result;
  sigset_t only;
  sigemptyset(&only);
  sigaddset(&only, number);
  pthread_sigmask(SIG_UNBLOCK, &only, nullptr);
  return pthread_sigmask(SIG_BLOCK, &only, nullptr);
}
}
