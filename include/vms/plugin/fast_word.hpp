#pragma once

#include <atomic>
#include <cstdint>

#include <vms/detail/core_view.hpp>
#include <vms/vp_id.hpp>

namespace vms::detail {
/// In libvms-check. Tells the checker that handlers, which it does not see into, change this word.
VMS_API void note_fast_word(const void* word) noexcept;
/// Tells ThreadSanitizer, which does not see into plugins, of a store that releases.
VMS_API void note_release(void* word) noexcept;
VMS_API bool spin_until(bool (*is_over)(void*) noexcept, void* argument) noexcept;
}  // namespace vms::detail

namespace vms::plugin {

/// A 63-bit value that callers may change without a request while it is *open*, as when taking a
/// free mutex. A handler closes it first, and can then treat it as a plain variable.
class fast_word {
 public:
  constexpr explicit fast_word(std::uint64_t value = 0) noexcept : bits_(value) {}

  /// The fast path: changes `from` to `to` if the word is open. Acquires, and releases if it does.
  [[gnu::always_inline]] bool try_change(std::uint64_t from, std::uint64_t to) noexcept {
    return bits().compare_exchange_strong(from, to, std::memory_order_acq_rel,
                                          std::memory_order_acquire);
  }
  /// Adds to a word that is never closed, and returns the sum. Acquires and releases.
  [[gnu::always_inline]] std::uint64_t add(std::int64_t amount) noexcept {
    const auto added = static_cast<std::uint64_t>(amount);
    return bits().fetch_add(added, std::memory_order_acq_rel) + added;
  }
  /// The value, open or not. Acquires.
  [[nodiscard]] std::uint64_t value() const noexcept {
    return bits().load(std::memory_order_acquire) & ~closed;
  }

  /// Stops the fast path and returns the value. Handlers only.
  std::uint64_t close() noexcept {
    const std::uint64_t seen = bits().load(std::memory_order_acquire);
    if ((seen & closed) != 0) return seen & ~closed;
    return bits().fetch_add(closed, std::memory_order_acq_rel);
  }
  /// Sets a word that no fast path can be changing, and leaves it closed. Handlers only.
  void set(std::uint64_t value) noexcept {
    bits().store(value | closed, std::memory_order_release);
  }
  /// The same, and opens it. Handlers only.
  void open(std::uint64_t value) noexcept { bits().store(value, std::memory_order_release); }
  /// Like `set`, for a word that callers read even when fast paths are off. ThreadSanitizer is
  /// told.
  void publish(std::uint64_t value) noexcept { detail::note_release(&bits_), set(value); }

  /// For master::block, when the value is a VP's id.
  [[nodiscard]] const std::uint64_t* address() const noexcept { return &bits_; }

 private:
  static constexpr std::uint64_t closed = std::uint64_t{1} << 63U;

  [[nodiscard]] std::atomic_ref<std::uint64_t> bits() const noexcept {
#ifdef VMS_CHECKED
    detail::note_fast_word(&bits_);
#endif
    return std::atomic_ref(bits_);
  }

  alignas(8) mutable std::uint64_t bits_;
};

/// For a caller that expects another core to make `is_over()` true soon: spins for as long as this
/// core has nothing better to do. Returns false if the caller is to block instead.
template <class IsOver>
bool spin_until(IsOver is_over) noexcept {
  const auto ask = [](void* erased) noexcept -> bool { return (*static_cast<IsOver*>(erased))(); };
  return detail::spin_until(ask, &is_over);
}

/// The running VP's id without a call. `vp_id{}` on a plain thread, which must send a request.
[[gnu::always_inline]] inline vp_id fast_path_vp() noexcept {
  return detail::current_core()->running->id;
}

}  // namespace vms::plugin
