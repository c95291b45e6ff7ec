#pragma once

#include <charconv>
#include <cstdio>
#include <exception>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace vms::core {

std::string_view trim(std::string_view text) noexcept;
std::string lower(std::string_view text);
/// The trimmed pieces that are not empty.
std::vector<std::string> split(std::string_view text, char separator);
std::string join(const std::vector<std::string>& pieces, std::string_view separator);
/// Such as "[1,2]".
template <class Range, class Format>
std::string json_array(const Range& values, Format format) {
  std::string text(1, '[');
  for (const auto& each : values) text.append(text.size() == 1 ? 0 : 1, ',').append(format(each));
  return text += ']';
}
/// In double quotes, escaped as JSON requires. Bytes that are not UTF-8 become U+FFFD.
std::string quote(std::string_view text);
/// To nine digits, whatever the locale.
std::string number_text(double number);
std::string error_text(int error_number);
std::string message_of(const std::exception_ptr& error);

/// A variable's trimmed value; empty if it is unset.
std::string environment(const char* name);
struct file_closer {
  void operator()(std::FILE* open) const noexcept { std::fclose(open); }
};
using open_file = std::unique_ptr<std::FILE, file_closer>;
/// Null if that fails. A C++ stream would cost every program 400 KiB of locale code.
inline open_file open_for_reading(const std::string& path) {
  return open_file(std::fopen(path.c_str(), "re"));
}
/// A small file's text, or nothing if it cannot be read.
std::optional<std::string> read_file(const std::string& path);

/// Whether a debugger or another tracer is attached to this process.
bool is_being_debugged();

/// Writes "vms: message" to standard error.
void warn(std::string_view message) noexcept;

/// The number that is the whole of `text`.
template <class Number>
std::optional<Number> parse_number(std::string_view text) noexcept {
  Number value{};
  const char* const end = text.data() + text.size();
  const auto result = std::from_chars(text.data(), end, value);
  if (result.ec != std::errc{} || result.ptr != end) return std::nullopt;
  return value;
}

}  // namespace vms::core
