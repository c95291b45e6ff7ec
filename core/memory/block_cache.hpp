#pragma once

#include <array>
#include <cstddef>
#include <new>

namespace vms::core {

/// One master's free small blocks. Each block is an allocation of its own, of its size class, so
/// any thread can also get one from `new` or give one to `delete`.
class block_cache {
 public:
  static constexpr std::size_t granule = 32;
  static constexpr std::size_t classes = 32;
  static constexpr std::size_t max_size = granule * classes;

  struct block {
    block* next;
    block* next_batch;
  };

  static constexpr std::size_t class_of(std::size_t size) noexcept {
    return size == 0 ? 0 : (size - 1) / granule;
  }
  static constexpr std::size_t rounded(std::size_t size) noexcept {
    return (class_of(size) + 1) * granule;
  }

  explicit block_cache(int node) noexcept : node_(node) {}
  block_cache(const block_cache&) = delete;
  block_cache& operator=(const block_cache&) = delete;
  ~block_cache();

  void* allocate(std::size_t size) {
    list& from = lists_[class_of(size)];
    return from.first != nullptr ? take(from) : refill_and_allocate(size);
  }

  void deallocate(void* freed, std::size_t size) noexcept {
    list& to = lists_[class_of(size)];
    if (to.count == batch) [[unlikely]] {
      return spill_and_deallocate(freed, size);
    }
    put(to, freed);
  }

  /// Frees the batches that masters have left for each other.
  static void trim() noexcept;

 private:
  static constexpr unsigned batch = 128;

  struct list {
    block* first = nullptr;
    block* full_batch = nullptr;
    unsigned count = 0;
  };

  static void* take(list& from) noexcept {
    block* const taken = from.first;
    from.first = taken->next;
    --from.count;
    return taken;
  }
  static void put(list& to, void* freed) noexcept {
    to.first = ::new (freed) block{to.first, nullptr};
    ++to.count;
  }

  // Apart, so that the usual paths need no frame.
  [[gnu::noinline]] void* refill_and_allocate(std::size_t size) {
    return refill(class_of(size)) ? take(lists_[class_of(size)]) : ::operator new(rounded(size));
  }
  [[gnu::noinline]] void spill_and_deallocate(void* freed, std::size_t size) noexcept {
    spill(class_of(size));
    put(lists_[class_of(size)], freed);
  }

  bool refill(std::size_t size_class) noexcept;
  void spill(std::size_t size_class) noexcept;

  std::array<list, classes> lists_{};
  int node_;
};

}  // namespace vms::core
