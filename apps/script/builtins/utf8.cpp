// Strings as UTF-8. A byte that is part of no well-formed character stands for itself.
#include <bit>
#include <clocale>
#include <cwctype>

#include "builtins/builtins.hpp"
#include "builtins/define.hpp"

namespace vms::script {
namespace {

constexpr std::size_t longest_character = 4;

struct character {
  std::uint32_t code = 0;
  std::size_t size = 0;  // 0 if it is ill-formed.
};

std::size_t encoded_size(std::uint32_t code) {
  return code < 0x80 ? 1 : code < 0x800 ? 2 : code < 0x10000 ? 3 : 4;
}

character first_character(std::string_view bytes) {
  if (bytes.empty()) return {};
  const auto lead = static_cast<unsigned char>(bytes[0]);
  const auto size = static_cast<std::size_t>(std::countl_one(lead));
  if (size == 0) return {lead, 1};
  if (size == 1 || size > std::min(longest_character, bytes.size())) return {};
  std::uint32_t code = lead & (0x7FU >> size);
  for (const char next : bytes.substr(1, size - 1)) {
    if ((static_cast<unsigned char>(next) & 0xC0U) != 0x80) return {};
    code = code << 6U | (static_cast<unsigned char>(next) & 0x3FU);
  }
  const bool is_surrogate = code >= 0xD800 && code <= 0xDFFF;
  if (encoded_size(code) != size || is_surrogate || code > 0x10FFFF) return {};
  return {code, size};
}

void append_character(std::string& to, std::uint32_t code) {
  std::size_t following = encoded_size(code) - 1;
  const std::uint32_t mark = following == 0 ? 0 : 0xFF80U >> following;
  to += static_cast<char>(mark | code >> 6 * following);
  while (following-- > 0) to += static_cast<char>(0x80U | (code >> 6 * following & 0x3FU));
}

std::string_view from_first_character(std::string_view bytes) {
  while (!bytes.empty() && first_character(bytes).size == 0) bytes.remove_prefix(1);
  return bytes;
}

std::string_view to_last_character(std::string_view bytes) {
  for (std::size_t at = bytes.size(); at-- > 0;) {
    const std::size_t size = first_character(bytes.substr(at)).size;
    if (size != 0) return bytes.substr(0, at + size);
  }
  return {};
}

/// Not the user's locale, so that a script gives the same everywhere.
locale_t unicode_locale() {
  static const auto unicode = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
  if (unicode != nullptr) return unicode;
  throw fault(error_code::library,
              "cannot change the case of UTF-8: the locale C.UTF-8 is missing");
}

std::string with_unicode_case(std::string_view rest, wint_t (*change)(wint_t, locale_t)) {
  std::string changed;
  while (!rest.empty()) {
    const character next = first_character(rest);
    if (next.size == 0) {
      changed += rest[0];
    } else {
      append_character(changed, change(next.code, unicode_locale()));
    }
    rest.remove_prefix(std::max<std::size_t>(next.size, 1));
  }
  return changed;
}

}  // namespace

void add_utf8_functions(builtin_table& table) {
  define(table, "upper_utf8", [](text s) { return with_unicode_case(s, &towupper_l); });
  define(table, "lower_utf8", [](text s) { return with_unicode_case(s, &towlower_l); });
  define(table, "is_utf8char",
         [](text s) { return static_cast<integer>(first_character(s).size); });
  define(table, "ltrim_utf8", [](text s) { return std::string(from_first_character(s)); });
  define(table, "rtrim_utf8", [](text s) { return std::string(to_last_character(s)); });
  define(table, "alltrim_utf8",
         [](text s) { return std::string(from_first_character(to_last_character(s))); });
}

}  // namespace vms::script
