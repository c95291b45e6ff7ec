#include <chrono>
#include <iostream>

#include <vms/runtime.hpp>
#include <vms/spawn.hpp>

#include "exchanger.hpp"

int main() {
  vms::run([] {
    exchanger place;
    std::optional<int> left;
    std::optional<int> right;
    vms::parallel_invoke([&] { left = place.exchange(1); }, [&] { right = place.exchange(2); });
    const bool timed_out = !place.exchange(3, std::chrono::milliseconds(1));
    std::cout << *left << ' ' << *right << (timed_out ? " timed out\n" : "\n");
  });
}
