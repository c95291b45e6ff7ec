// What compilers call for -fsanitize=thread in place of each atomic operation.
#include <mutex>

#include "base/probe.hpp"
#include "base/spinlock.hpp"

namespace {

using vms::detail::atomic_kind;
using vms::detail::atomic_operation;
using vms::detail::probe;
using vms::detail::with_probe;

using word8 = std::uint8_t;
using word16 = std::uint16_t;
using word32 = std::uint32_t;
using word64 = std::uint64_t;
__extension__ using word128 = unsigned __int128;

vms::core::spinlock wide_lock;  // Not every processor has atomics of 16 bytes.

std::memory_order order_of(int given) noexcept {
  return static_cast<std::memory_order>(given & 7);  // Higher bits are hints.
}

template <class Word>
std::uint64_t folded(Word value) noexcept {
  if constexpr (sizeof value > 8) value ^= (value >> 64U) * 0x9E3779B97F4A7C15U;
  return static_cast<std::uint64_t>(value);
}

/// Replaces the word with `change(word)`, and returns what it was.
template <class Word, class Change>
Word update_word(Word* word, bool writes, Change change) noexcept {
  if constexpr (sizeof(Word) > 8) {
    const std::lock_guard guard(wide_lock);
    const Word old = *word;
    if (writes) *word = change(old);
    return old;
  } else {
    const std::atomic_ref shared(*word);
    Word old = shared.load();
    while (writes && !shared.compare_exchange_weak(old, change(old))) {
    }
    return old;
  }
}

/// `review(operation, old)` may correct what the operation turned out to be.
template <class Word, class Change, class Review>
Word perform(Word* word, atomic_operation operation, Change change, Review review) noexcept {
  const bool writes = operation.kind != atomic_kind::load;
  probe* const watching = vms::detail::current_probe.load(std::memory_order_acquire);
  if (watching == nullptr) return update_word(word, writes, change);
  watching->before_atomic(operation);
  const Word old = update_word(word, writes, change);
  operation.before = folded(old);
  operation.after = folded(change(old));
  review(operation, old);
  watching->after_atomic(operation);
  return old;
}

template <class Word, class Change>
Word perform(Word* word, atomic_kind kind, int order, const char* name, const void* caller,
             Change change) noexcept {
  return perform(
      word, {word, sizeof *word, kind, order_of(order), name, caller},
      [&](Word old) { return static_cast<Word>(change(old)); }, [](atomic_operation&, Word) {});
}

template <class Word>
Word compare_exchange(Word* word, Word expected, Word desired, int order, int order_on_failure,
                      const void* caller) noexcept {
  return perform(
      word, {word, sizeof *word, atomic_kind::update, order_of(order), "compare_exchange", caller},
      [&](Word old) { return old == expected ? desired : old; },
      [&](atomic_operation& done, Word old) {
        if (old == expected) return;
        done.kind = atomic_kind::load;
        done.order = order_of(order_on_failure);
        done.name = "failed compare_exchange";
      });
}

}  // namespace

// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming,bugprone-macro-parentheses)
#pragma GCC visibility push(default)
extern "C" {

#define VMS_UPDATE_HOOK(bits, name, result)                                                \
  word##bits __tsan_atomic##bits##_##name(word##bits* word, word##bits given, int order) { \
    return perform(word, atomic_kind::update, order, #name, __builtin_return_address(0),   \
                   [&]([[maybe_unused]] word##bits old) { return result; });               \
  }
#define VMS_COMPARE_HOOK(bits, name)                                                           \
  int __tsan_atomic##bits##_##name(word##bits* word, word##bits* expected, word##bits desired, \
                                   int order, int on_failure) {                                \
    const word##bits old = compare_exchange(word, *expected, desired, order, on_failure,       \
                                            __builtin_return_address(0));                      \
    if (old == *expected) return 1;                                                            \
    *expected = old;                                                                           \
    return 0;                                                                                  \
  }
#define VMS_ATOMIC_HOOKS(bits)                                                                \
  word##bits __tsan_atomic##bits##_load(word##bits* word, int order) {                        \
    return perform(word, atomic_kind::load, order, "load", __builtin_return_address(0),       \
                   [](word##bits old) { return old; });                                       \
  }                                                                                           \
  void __tsan_atomic##bits##_store(word##bits* word, word##bits given, int order) {           \
    perform(word, atomic_kind::store, order, "store", __builtin_return_address(0),            \
            [&](word##bits) { return given; });                                               \
  }                                                                                           \
  word##bits __tsan_atomic##bits##_compare_exchange_val(                                      \
      word##bits* word, word##bits expected, word##bits desired, int order, int on_failure) { \
    return compare_exchange(word, expected, desired, order, on_failure,                       \
                            __builtin_return_address(0));                                     \
  }                                                                                           \
  VMS_COMPARE_HOOK(bits, compare_exchange_strong)                                             \
  VMS_COMPARE_HOOK(bits, compare_exchange_weak)                                               \
  VMS_UPDATE_HOOK(bits, exchange, given)                                                      \
  VMS_UPDATE_HOOK(bits, fetch_add, old + given)                                               \
  VMS_UPDATE_HOOK(bits, fetch_sub, old - given)                                               \
  VMS_UPDATE_HOOK(bits, fetch_and, (old & given))                                             \
  VMS_UPDATE_HOOK(bits, fetch_or, old | given)                                                \
  VMS_UPDATE_HOOK(bits, fetch_xor, old ^ given)                                               \
  VMS_UPDATE_HOOK(bits, fetch_nand, ~(old & given))

VMS_ATOMIC_HOOKS(8)
VMS_ATOMIC_HOOKS(16)
VMS_ATOMIC_HOOKS(32)
VMS_ATOMIC_HOOKS(64)
VMS_ATOMIC_HOOKS(128)

void __tsan_atomic_thread_fence(int order) {
  std::atomic_thread_fence(std::memory_order_seq_cst);
  with_probe([&](probe& to) { to.fence(order_of(order)); });
}
void __tsan_atomic_signal_fence(int /*order*/) {}

}  // extern "C"
#pragma GCC visibility pop
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming,bugprone-macro-parentheses)
