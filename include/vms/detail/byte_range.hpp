#pragma once

#include <ranges>
#include <span>
#include <string_view>
#include <type_traits>

namespace vms::detail {

/// A contiguous range of one-byte elements, seen as `Byte`s. Arrays of constant characters are left
/// out, because a string literal would bring its terminator along.
template <class Byte>
struct byte_range : std::span<Byte> {
  template <std::ranges::contiguous_range Range,
            class Element = std::remove_reference_t<std::ranges::range_reference_t<Range>>>
    requires(sizeof(Element) == 1 && (std::is_const_v<Byte> || !std::is_const_v<Element>) &&
             !(std::is_array_v<std::remove_reference_t<Range>> &&
               std::is_same_v<Element, const char>))
  byte_range(Range&& range)  // NOLINT(bugprone-forwarding-reference-overload): it is constrained.
      : std::span<Byte>(reinterpret_cast<Byte*>(std::ranges::data(range)),
                        std::ranges::size(range)) {}

  /// Text up to its terminator.
  byte_range(const char* text)
    requires std::is_const_v<Byte>
      : byte_range(std::string_view(text)) {}
};

}  // namespace vms::detail
