// Makes the first, then the second, and so on, call of mmap, operator new or pthread_create fail.
// Each run must succeed or throw resource_error or bad_alloc, and the next must start.
#include <dlfcn.h>
#include <pthread.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <cstdio>
#include <cstdlib>
#include <mutex>
#include <string_view>
#include <vector>

#include <vms/blocking.hpp>
#include <vms/channel.hpp>
#include <vms/future.hpp>
#include <vms/mutex.hpp>
#include <vms/spawn.hpp>
#include <vms/vp.hpp>

namespace {

std::string_view failing_kind;
std::atomic<long> calls_left{-1};

bool fails(std::string_view kind) { return kind == failing_kind && calls_left-- == 0; }

int work() {
  vms::mutex lock;
  int sum = 0;
  const auto add = [&] {
    vms::this_vp::sleep_for(std::chrono::microseconds(200));
    const std::lock_guard guard(lock);
    ++sum;
  };
  vms::task_group tasks;
  for (int index = 0; index < 20; ++index) tasks.spawn(add);
  vms::vp large({.stack_size = 1U << 25U}, [&](const std::stop_token&) { add(); });
  vms::parallel_invoke(add, add, add);
  vms::channel<int> buffered(4);
  buffered.send(vms::blocking([] { return 1; }));
  const int more = *buffered.receive() + vms::async([] { return 1; }).get();
  tasks.sync();
  large.join();
  return sum + more;
}

/// 0: the call was never reached. 1: it failed, and was reported or survived.
int attempt(long position) {
  vms::options chosen;
  chosen.cores = 2;
  chosen.stack_size = 1U << 24U;  // One mapping for each stack.
  calls_left = position;
  try {
    if (vms::run(chosen, work) != 26) return 2;
  } catch (const vms::resource_error&) {
  } catch (const std::bad_alloc&) {
  }
  const bool reached = calls_left.exchange(-1) < 0;
  if (vms::run(chosen, work) != 26) return 3;
  return reached ? 1 : 0;
}

}  // namespace

#pragma GCC visibility push(default)
void* operator new(std::size_t size) {
  void* const block = fails("new") ? nullptr : std::malloc(size);
  if (block == nullptr) throw std::bad_alloc();
  return block;
}
[[gnu::noinline]] void operator delete(void* block) noexcept { std::free(block); }
[[gnu::noinline]] void operator delete(void* block, std::size_t /*size*/) noexcept {
  std::free(block);
}

extern "C" void* mmap(void* address, std::size_t size, int access, int flags, int file,
                      off_t offset) noexcept {
  static const auto real = reinterpret_cast<decltype(&mmap)>(dlsym(RTLD_NEXT, "mmap"));
  if (!fails("mmap")) return real(address, size, access, flags, file, offset);
  errno = ENOMEM;
  return MAP_FAILED;
}

extern "C" int pthread_create(pthread_t* thread, const pthread_attr_t* attributes,
                              void* (*body)(void*), void* argument) noexcept {
  static const auto real =
      reinterpret_cast<decltype(&pthread_create)>(dlsym(RTLD_NEXT, "pthread_create"));
  return fails("thread") ? EAGAIN : real(thread, attributes, body, argument);
}
#pragma GCC visibility pop

int main(int /*argc*/, char** argv) {
  failing_kind = argv[1];
  for (long position = 0;; ++position) {
    if (fork() == 0) {
      alarm(20);
      _exit(attempt(position));
    }
    int status = 0;
    wait(&status);
    if (WIFEXITED(status) && WEXITSTATUS(status) == 1) continue;
    std::printf("%s after %ld failures\n", status == 0 ? "whole" : "broken", position);
    return status == 0 && position > 2 ? 0 : 1;
  }
}
