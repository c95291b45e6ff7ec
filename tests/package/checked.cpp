// Passes or fails by how its atomics interleave. With `race` or `memset` it has a data race
// instead, and with `once` no fault.
#include <array>
#include <atomic>
#include <cstring>
#include <mutex>
#include <string_view>

#include <vms/runtime.hpp>
#include <vms/vp.hpp>

int main(int argc, char** argv) {
  const std::string_view mode = argc > 1 ? argv[1] : "";
  std::atomic<int> count = 0;
  int plain = 0;
  const auto add = [&] { mode == "race" ? ++plain : count = count + 1; };
  // GCC would expand this in line, with no hook.
  std::array<char, 40> bytes{};
  const auto fill = [&] { std::memset(bytes.data(), 1, bytes.size()), ++count; };
  std::once_flag once;
  const auto make = [&] { std::call_once(once, [&] { count = 1, plain = 1; }); };
  if (mode == "once") {
    const vms::vp other(make);
    make();
    return plain == 1 ? 0 : 1;
  }
  vms::run([&] {
    const auto act = [&] { mode == "memset" ? fill() : add(); };
    const vms::vp first(act);
    const vms::vp second(act);
  });
  return count + plain == 2 ? 0 : 1;
}
