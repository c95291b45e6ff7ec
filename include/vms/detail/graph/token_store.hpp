// Where an instance of a graph keeps its typed values: one block, with a fixed place for each.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <new>
#include <utility>
#include <vector>

namespace vms::detail::graphs {

class token_layout {
 public:
  void reserve(std::size_t tokens) { places_.reserve(tokens); }

  /// Makes a place for one more token. Tokens are numbered from 0.
  template <class T>
  void add() {
    const std::size_t offset = (bytes_ + alignof(T) - 1) / alignof(T) * alignof(T);
    places_.push_back({offset, [](void* value) { std::destroy_at(static_cast<T*>(value)); }});
    bytes_ = offset + sizeof(T);
    alignment_ = std::max(alignment_, alignof(T));
  }

 private:
  friend class token_store;

  struct place {
    std::size_t offset;
    void (*destroy)(void* value);
  };

  std::vector<place> places_;
  std::size_t bytes_ = 0;
  std::size_t alignment_ = alignof(std::max_align_t);
};

/// Different tokens may be used at the same time. The layout must outlive it, and not change.
class token_store {
 public:
  explicit token_store(const token_layout& layout)
      : layout_(&layout),
        filled_(layout.places_.size()),
        block_(static_cast<std::byte*>(::operator new(layout.bytes_, alignment()))) {}
  token_store(const token_store&) = delete;
  token_store& operator=(const token_store&) = delete;
  ~token_store() {
    drop_all_but(filled_.size());
    ::operator delete(block_, alignment());
  }

  /// Fills a token with what `make` returns.
  template <class T, class Make>
  void fill(std::size_t token, Make make) {
    drop(token);
    ::new (address(token)) T(make());
    filled_[token] = 1;
  }

  template <class T>
  [[nodiscard]] T& at(std::size_t token) noexcept {
    return *std::launder(static_cast<T*>(address(token)));
  }

  void drop(std::size_t token) noexcept {
    if (filled_[token] == 0) return;
    filled_[token] = 0;
    layout_->places_[token].destroy(address(token));
  }

  void drop_all_but(std::size_t kept) noexcept {
    for (std::size_t token = 0; token < filled_.size(); ++token) {
      if (token != kept) drop(token);
    }
  }

 private:
  [[nodiscard]] std::align_val_t alignment() const noexcept {
    return std::align_val_t{layout_->alignment_};
  }
  [[nodiscard]] void* address(std::size_t token) noexcept {
    return block_ + layout_->places_[token].offset;
  }

  const token_layout* layout_;
  std::vector<unsigned char> filled_;
  std::byte* block_;
};

}  // namespace vms::detail::graphs
