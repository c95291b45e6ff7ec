// Passes or fails by how its atomics interleave. With an argument, it has a data race instead.
#include <atomic>

#include <vms/runtime.hpp>
#include <vms/vp.hpp>

int main(int argc, char** /*argv*/) {
  std::atomic<int> count = 0;
  int plain = 0;
  vms::run([&] {
    const auto add = [&] { argc > 1 ? ++plain : count = count + 1; };
    const vms::vp first(add);
    const vms::vp second(add);
  });
  return count + plain == 2 ? 0 : 1;
}
