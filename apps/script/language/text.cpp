#include "language/text.hpp"

#include <charconv>

namespace vms::script {
namespace {

constexpr std::string_view escape_letters = "abefnrtv\\\"";
constexpr std::string_view escape_meanings = "\a\b\x1B\f\n\r\t\v\\\"";

std::string with_case(std::string_view text, char from, char to) {
  std::string changed(text);
  for (char& each : changed) {
    if (each >= from && each < from + 26) each = static_cast<char>(each - from + to);
  }
  return changed;
}

}  // namespace

std::string lower_case(std::string_view text) { return with_case(text, 'A', 'a'); }
std::string upper_case(std::string_view text) { return with_case(text, 'a', 'A'); }

std::string unescaped(std::string_view text) {
  std::string plain;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const std::string_view rest = text.substr(at + 1, 4);
    unsigned char code = 0;
    const bool escapes = text[at] == '\\' && !rest.empty();
    if (escapes && escape_letters.find(rest[0]) != std::string_view::npos) {
      plain += escape_meanings[escape_letters.find(rest[0])];
      ++at;
    } else if (escapes && rest.size() == 4 && (rest.starts_with("0x") || rest.starts_with("0X")) &&
               std::from_chars(rest.data() + 2, rest.data() + 4, code, 16).ptr == rest.data() + 4) {
      plain += static_cast<char>(code);
      at += 4;
    } else {
      plain += text[at];
    }
  }
  return plain;
}

std::string hex_escape(char character) {
  constexpr std::string_view digits = "0123456789ABCDEF";
  const auto code = static_cast<unsigned char>(character);
  return {'\\', '0', 'x', digits[code / 16], digits[code % 16]};
}

std::string escaped(std::string_view text) {
  std::string shown;
  for (const char each : text) {
    if (const std::size_t known = escape_meanings.find(each); known != std::string_view::npos) {
      shown += {'\\', escape_letters[known]};
    } else if (static_cast<unsigned char>(each) < ' ' || each == '\x7F') {
      shown += hex_escape(each);
    } else {
      shown += each;
    }
  }
  return shown;
}

std::string in_quotes(std::string_view text) {
  constexpr std::size_t longest = 60;
  return '\'' + escaped(text.substr(0, longest)) + (text.size() > longest ? "...'" : "'");
}

std::size_t literal_length(std::string_view text) {
  for (std::size_t at = 1; at < text.size(); at += text[at] == '\\' ? 2 : 1) {
    if (text[at] == '"') return at + 1;
  }
  return std::string_view::npos;
}

}  // namespace vms::script
