// Ten million calls of each kind must run in under 64 MiB.
#include <sys/mman.h>
#include <sys/resource.h>

#include <cstdio>

#include <vms/flow.hpp>
#include <vms/runtime.hpp>

namespace {

constexpr long calls = 10'000'000;

bool versions_are_freed() {
  vms::flow program;
  vms::var<long> count = 0;
  for (long i = 0; i < calls; ++i) count = program.call([](long old) { return old + 1; }, count);
  return count.get() == calls;
}

bool addresses_are_forgotten() {
  // Never touched, so it takes no memory.
  void* const range = mmap(nullptr, calls, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (range == MAP_FAILED) return false;
  long count = 0;
  vms::flow program;
  for (long i = 0; i < calls; ++i) {
    program.task([&] { ++count; }, vms::out(static_cast<char*>(range)[i]), vms::inout(count));
  }
  program.wait();
  return count == calls;
}

}  // namespace

int main() {
  const bool right = vms::run([] { return versions_are_freed() && addresses_are_forgotten(); });
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  std::printf("results %s, peak %ld KiB\n", right ? "right" : "wrong", usage.ru_maxrss);
  return right && usage.ru_maxrss < 64L * 1024 ? 0 : 1;
}
