#include "machine/affinity.hpp"

#include <sched.h>

#include <array>
#include <cerrno>
#include <climits>
#include <cstddef>

namespace vms::core {
namespace {
constexpr std::size_t word_bits = sizeof(unsigned long) * CHAR_BIT;
constexpr std::size_t max_cpus = 16384;

// A pointer, since registering a thread_local's destructor takes the dynamic loader's lock, which
// the thread that waits for the masters to start holds if it is inside dlopen.
thread_local const std::vector<int>* cpus_before_pinning = nullptr;
}  // namespace

cpu_mask::cpu_mask(const std::vector<int>& cpus) : words_(max_cpus / word_bits) {
  for (const int cpu : cpus) {
    const auto bit = static_cast<std::size_t>(cpu);
    if (bit < max_cpus) words_[bit / word_bits] |= 1UL << (bit % word_bits);
  }
}

std::vector<int> cpu_mask::allowed_cpus() {
  if (cpus_before_pinning != nullptr) return *cpus_before_pinning;
  cpu_mask mask({});
  std::vector<int> cpus;
  if (sched_getaffinity(0, max_cpus / CHAR_BIT, reinterpret_cast<cpu_set_t*>(mask.words_.data())) !=
      0) {
    return cpus;
  }
  for (std::size_t bit = 0; bit < max_cpus; ++bit) {
    if (((mask.words_[bit / word_bits] >> (bit % word_bits)) & 1U) != 0) {
      cpus.push_back(static_cast<int>(bit));
    }
  }
  return cpus;
}

int cpu_mask::bind_this_thread() const noexcept {
  const auto* const set = reinterpret_cast<const cpu_set_t*>(words_.data());
  return sched_setaffinity(0, max_cpus / CHAR_BIT, set) == 0 ? 0 : errno;
}

int pin_this_thread(int cpu, const std::vector<int>& allowed) {
  cpus_before_pinning = &allowed;
  return cpu_mask({cpu}).bind_this_thread();
}

void move_this_thread(int cpu) noexcept {
  std::array<cpu_set_t, 16> own{};
  std::array<cpu_set_t, 16> only{};
  if (sched_getaffinity(0, sizeof own, own.data()) != 0) return;
  if (!CPU_ISSET_S(cpu, sizeof own, own.data())) return;
  CPU_SET_S(cpu, sizeof only, only.data());
  if (sched_setaffinity(0, sizeof only, only.data()) == 0)
    sched_setaffinity(0, sizeof own, own.data());
}

bool unpin_if_pinned() noexcept {
  if (cpus_before_pinning == nullptr) return false;
  std::array<cpu_set_t, max_cpus / CPU_SETSIZE> set{};
  for (const int cpu : *cpus_before_pinning) CPU_SET_S(cpu, sizeof set, set.data());
  return sched_setaffinity(0, sizeof set, set.data()) == 0;
}

}  // namespace vms::core
