// Small operations on what users type.
#pragma once

#include <charconv>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace vms::cli {

using words = std::vector<std::string>;

std::string trimmed(std::string_view text);
std::string lowered(std::string text);
/// The trimmed pieces, with the empty ones.
words pieces_of(std::string_view text, char separator);
std::string replaced(std::string text, std::string_view part, std::string_view by);
/// With a question mark for each character that would control a terminal, other than a newline.
std::string printable(std::string text);

/// The number that is the whole of `text`.
template <class Number>
std::optional<Number> number_in(std::string_view text) {
  Number value{};
  const char* const end = text.data() + text.size();
  const auto [stop, problem] = std::from_chars(text.data(), end, value);
  return problem == std::errc{} && stop == end ? std::optional(value) : std::nullopt;
}

}  // namespace vms::cli
