// Calls into the C and C++ libraries that order VPs, or that would stop the one thread which they
// all share. The linker sends checked code's calls here.
#include <cxxabi.h>
#include <dlfcn.h>
#include <linux/futex.h>
#include <pthread.h>
#include <sched.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#include <bit>
#include <cerrno>
#include <chrono>
#include <ctime>
#include <exception>
#include <memory>
#include <semaphore>
#include <utility>

#include <vms/vp.hpp>

#include "base/probe.hpp"

namespace {

using vms::detail::probe;
using vms::detail::with_probe;

/// A wait with a time limit lasts, among VPs, until the lock is free.
template <class Take>
int take_lock(const vms::detail::thread_lock& lock, bool waits, Take take) noexcept {
  bool is_free = true;
  with_probe([&](probe& to) { is_free = to.before_lock(lock, waits); });
  const int error = is_free ? take() : EBUSY;
  if (error == 0) with_probe([&](probe& to) { to.after_lock(lock); });
  return error;
}

bool yields_turn(const void* caller, bool awaits_notice = false) noexcept {
  bool yielded = false;
  with_probe([&](probe& to) { yielded = to.yield_thread(caller, awaits_notice); });
  return yielded;
}

template <class Result, class... Parameters>
Result result_from(Result (*function)(Parameters...));

void use_kernel(bool writes) noexcept {
  with_probe([&](probe& to) { to.uses_kernel(writes); });
}

}  // namespace

// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming,bugprone-macro-parentheses)
#pragma GCC visibility push(default)
extern "C" {

#define VMS_LOCK_HOOKS(type, kind, is_shared)                                                \
  int __wrap_pthread_##type##_##kind(pthread_##type##_t* lock) {                             \
    return take_lock({lock, is_shared, __builtin_return_address(0)}, true,                   \
                     [&] { return pthread_##type##_##kind(lock); });                         \
  }                                                                                          \
  int __wrap_pthread_##type##_try##kind(pthread_##type##_t* lock) {                          \
    return take_lock({lock, is_shared, __builtin_return_address(0)}, false,                  \
                     [&] { return pthread_##type##_try##kind(lock); });                      \
  }                                                                                          \
  int __wrap_pthread_##type##_timed##kind(pthread_##type##_t* lock, const timespec* until) { \
    return take_lock({lock, is_shared, __builtin_return_address(0)}, true,                   \
                     [&] { return pthread_##type##_timed##kind(lock, until); });             \
  }                                                                                          \
  int __wrap_pthread_##type##_clock##kind(pthread_##type##_t* lock, clockid_t clock,         \
                                          const timespec* until) {                           \
    return take_lock({lock, is_shared, __builtin_return_address(0)}, true,                   \
                     [&] { return pthread_##type##_clock##kind(lock, clock, until); });      \
  }

VMS_LOCK_HOOKS(mutex, lock, false)
VMS_LOCK_HOOKS(rwlock, wrlock, false)
VMS_LOCK_HOOKS(rwlock, rdlock, true)

int __wrap_pthread_mutex_unlock(pthread_mutex_t* lock) {
  const void* const caller = __builtin_return_address(0);
  with_probe([&](probe& to) { to.before_unlock({lock, false, caller}); });
  return pthread_mutex_unlock(lock);
}
int __wrap_pthread_rwlock_unlock(pthread_rwlock_t* lock) {
  const void* const caller = __builtin_return_address(0);
  with_probe([&](probe& to) { to.before_unlock({lock, false, caller}); });
  return pthread_rwlock_unlock(lock);
}

int __wrap_sched_yield() { return yields_turn(__builtin_return_address(0)) ? 0 : sched_yield(); }

/// A wait on an atomic wakes for no reason, and so becomes a spin.
long __wrap_syscall(long number, long first, long second, long third, long fourth, long fifth,
                    long sixth) {
  const int command = static_cast<int>(second) & FUTEX_CMD_MASK;
  const bool waits = number == SYS_futex && (command == FUTEX_WAIT || command == FUTEX_WAIT_BITSET);
  if (waits && yields_turn(__builtin_return_address(0), true)) {
    if (fourth == 0) return 0;
    // The library learns of a time-out only from the kernel.
    const auto& until = *std::bit_cast<const timespec*>(fourth);
    timespec now{};
    clock_gettime((second & FUTEX_CLOCK_REALTIME) != 0 ? CLOCK_REALTIME : CLOCK_MONOTONIC, &now);
    const bool is_early =
        std::pair(now.tv_sec, now.tv_nsec) < std::pair(until.tv_sec, until.tv_nsec);
    if (command == FUTEX_WAIT_BITSET && is_early) return 0;
  }
  return syscall(number, first, second, third, fourth, fifth, sixth);
}

pthread_t __wrap_pthread_self() {
  with_probe([](probe& to) { to.uses_thread(); });
  return pthread_self();
}
int __wrap__ZN3vms7this_vp4coreEv() {
  with_probe([](probe& to) { to.uses_thread(); });
  return vms::this_vp::core();
}

int __wrap___cxa_guard_acquire(__cxxabiv1::__guard* guard) {
  const int is_first = __cxxabiv1::__cxa_guard_acquire(guard);
  with_probe([&](probe& to) { is_first != 0 ? to.initialises(guard, true) : to.acquire(guard); });
  return is_first;
}
void __wrap___cxa_guard_release(__cxxabiv1::__guard* guard) {
  with_probe([&](probe& to) { to.initialises(guard, false); });
  __cxxabiv1::__cxa_guard_release(guard);
}
void __wrap___cxa_guard_abort(__cxxabiv1::__guard* guard) {
  with_probe([&](probe& to) { to.initialises(guard, false); });
  __cxxabiv1::__cxa_guard_abort(guard);
}

#if defined(_GLIBCXX_RELEASE) && _GLIBCXX_RELEASE >= 16
// The futex of a wait on an atomic is inside this libstdc++. Both may return with nothing changed.
using wait_result = std::__detail::__wait_result_type;
wait_result __wrap__ZNSt8__detail11__wait_implEPKvRNS_16__wait_args_baseE(
    const void* address, std::__detail::__wait_args_base& wait) {
  const bool only_spins = wait & std::__detail::__wait_flags::__spin_only;
  if (!only_spins && yields_turn(__builtin_return_address(0), true)) return {};
  return std::__detail::__wait_impl(address, wait);
}
wait_result
__wrap__ZNSt8__detail17__wait_until_implEPKvRNS_16__wait_args_baseERKNSt6chrono8durationIlSt5ratioILl1ELl1000000000EEEE(
    const void* address, std::__detail::__wait_args_base& wait,
    const std::chrono::nanoseconds& until) {
  const bool is_early = std::chrono::steady_clock::now().time_since_epoch() < until;
  if (is_early && yields_turn(__builtin_return_address(0), true)) return {};
  return std::__detail::__wait_until_impl(address, wait, until);
}
#endif

int __wrap_pthread_once(pthread_once_t* flag, void (*function)()) {
  const auto end = [](pthread_once_t* done) {
    with_probe([&](probe& to) { to.initialises(done, false); });
  };
  with_probe([&](probe& to) { to.initialises(flag, true); });
  const std::unique_ptr<pthread_once_t, decltype(end)> at_end(flag);
  return pthread_once(flag, function);
}

/// Whoever drops the last reference to an exception destroys it. This stands in front of
/// std::exception_ptr's own release, which the core calls too.
void _ZNSt15__exception_ptr13exception_ptr10_M_releaseEv(void** pointer) {
  static const auto hidden = reinterpret_cast<void (*)(void**)>(dlsym(RTLD_NEXT, __func__));
  with_probe([&](probe& to) { to.release(*pointer), to.acquire(*pointer); });
  hidden(pointer);
}
void __wrap___cxa_end_catch() {
  with_probe([](probe& /*to*/) { const std::exception_ptr released = std::current_exception(); });
  __cxxabiv1::__cxa_end_catch();
}

#define VMS_OUTPUT_HOOK(name, parameters, arguments) \
  decltype(result_from(&name)) __wrap_##name parameters { return use_kernel(true), name arguments; }
#define VMS_INPUT_HOOK(name, parameters, arguments)       \
  decltype(result_from(&name)) __wrap_##name parameters { \
    const auto result = name arguments;                   \
    return use_kernel(false), result;                     \
  }

VMS_OUTPUT_HOOK(write, (int file, const void* data, std::size_t size), (file, data, size))
VMS_INPUT_HOOK(read, (int file, void* data, std::size_t size), (file, data, size))
VMS_OUTPUT_HOOK(writev, (int file, const iovec* parts, int count), (file, parts, count))
VMS_INPUT_HOOK(readv, (int file, const iovec* parts, int count), (file, parts, count))
VMS_OUTPUT_HOOK(send, (int file, const void* data, std::size_t size, int flags),
                (file, data, size, flags))
VMS_INPUT_HOOK(recv, (int file, void* data, std::size_t size, int flags), (file, data, size, flags))
VMS_OUTPUT_HOOK(sendto,
                (int file, const void* data, std::size_t size, int flags, const sockaddr* peer,
                 socklen_t length),
                (file, data, size, flags, peer, length))
VMS_INPUT_HOOK(recvfrom,
               (int file, void* data, std::size_t size, int flags, sockaddr* peer,
                socklen_t* length),
               (file, data, size, flags, peer, length))
VMS_OUTPUT_HOOK(sendmsg, (int file, const msghdr* message, int flags), (file, message, flags))
VMS_INPUT_HOOK(recvmsg, (int file, msghdr* message, int flags), (file, message, flags))
VMS_OUTPUT_HOOK(eventfd_write, (int file, eventfd_t count), (file, count))
VMS_INPUT_HOOK(eventfd_read, (int file, eventfd_t* count), (file, count))

}  // extern "C"
#pragma GCC visibility pop
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming,bugprone-macro-parentheses)
