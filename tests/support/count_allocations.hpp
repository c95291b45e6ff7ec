// Replaces operator new with one that counts. Include it in one source of a program, and not under
// a sanitizer, which has its own.
#pragma once

#include <atomic>
#include <cstdlib>
#include <new>

namespace vms::test {
inline std::atomic<long> allocations{0};
}

// NOLINTBEGIN(misc-definitions-in-headers): a replacement must not be inline.
void* operator new(std::size_t size) {
  ++vms::test::allocations;
  if (void* const block = std::malloc(size + 1)) return block;
  throw std::bad_alloc();
}
void operator delete(void* block) noexcept { std::free(block); }
void operator delete(void* block, std::size_t /*size*/) noexcept { std::free(block); }
// NOLINTEND(misc-definitions-in-headers)
