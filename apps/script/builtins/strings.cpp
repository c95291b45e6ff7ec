// Strings are bytes. Positions start at 1, and counts are held to what there is.
#include <algorithm>
#include <cstring>

#include "builtins/builtins.hpp"
#include "builtins/define.hpp"
#include "builtins/format.hpp"
#include "language/text.hpp"
#include "machine/arrays.hpp"

namespace vms::script {
namespace {

using view = std::string_view;
constexpr std::size_t nowhere = view::npos;

std::size_t at_least_zero(integer count) { return std::max<integer>(count, 0); }
std::size_t within(view whole, integer count) {
  return std::min(at_least_zero(count), whole.size());
}
integer one_based(std::size_t offset) { return static_cast<integer>(offset + 1); }

view without_leading(view whole) {
  return whole.substr(std::min(whole.find_first_not_of(blanks), whole.size()));
}
view without_trailing(view whole) { return whole.substr(0, whole.find_last_not_of(blanks) + 1); }

std::size_t word_length(view from) { return std::min(from.find_first_of(blanks), from.size()); }

/// Of a list, a string literal or an atom.
std::size_t form_length(view from) {
  if (from.starts_with('"')) return std::min(literal_length(from), from.size());
  std::size_t depth = 0;
  for (std::size_t at = 0; at < from.size(); ++at) {
    if (depth == 0 && at > 0 && (from[at] == '(' || blanks.find(from[at]) != nowhere)) return at;
    if (from[at] == '"') at += std::min(literal_length(from.substr(at)), from.size()) - 1;
    if (at >= from.size()) break;
    if (from[at] == '(') ++depth;
    if (from[at] == ')' && depth > 0 && --depth == 0) return at + 1;
  }
  return from.size();
}

template <auto Length>
void define_tokens(builtin_table& table, const char* head, const char* tail) {
  define(table, head, [](text s) {
    const view rest = without_leading(s);
    return std::string(rest.substr(0, Length(rest)));
  });
  define(table, tail, [](text s) {
    const view rest = without_leading(s);
    return std::string(without_leading(rest.substr(Length(rest))));
  });
}

/// `halves` of the padding go on the left. A longer string is cut to its left part.
std::string padded(strand& on, text s, integer width, std::size_t halves) {
  on.check_length(at_least_zero(width));
  std::string field((at_least_zero(width) - within(s, width)) * halves / 2, ' ');
  (field += s).resize(at_least_zero(width), ' ');
  return field;
}

template <class Number>
std::string bytes_of(Number number) {
  return {reinterpret_cast<const char*>(&number), sizeof number};
}

template <class Number>
Number from_bytes(text s) {
  Number number{};
  std::memcpy(&number, s.data(), std::min(s.size(), sizeof number));
  return number;
}

void add_conversions(builtin_table& table) {
  define(table, "str", [](text s) { return s; });
  define(table, "chr", [](integer code) { return std::string{static_cast<char>(code)}; });
  define(table, "asc", [](text s) { return integer{static_cast<unsigned char>(s[0])}; });
  define(table, "type", [](const value& of) {
    const value& one = of.single();
    return std::string{one.is(kind::whole)      ? 'I'
                       : one.is(kind::fraction) ? 'F'
                       : one.is(kind::text)     ? 'S'
                                                : 'Z'};
  });
  define(table, "indices", [](const value& of) { return member_count(of); });
  define(table, "dump_i2s", [](integer number) { return bytes_of(number); });
  define(table, "dump_f2s", [](real number) { return bytes_of(number); });
  define(table, "dump_s2i", [](text s) { return from_bytes<integer>(s); });
  define(table, "dump_s2f", [](text s) { return from_bytes<real>(s); });
  define(table, "str_raw", [](text s) { return unescaped(s); });
  define(table, "str_unraw", [](text s) { return escaped(s); });
  define(table, "str_dump", [](text s) {
    std::string dump;
    for (const char each : s) {
      const bool is_plain = each >= ' ' && each <= '~' && each != '\\';
      dump += is_plain ? std::string{each} : hex_escape(each);
    }
    return dump;
  });
  define(table, "str_fmt",
         [](text pattern, const value& shown) { return formatted(pattern, shown); });
  define(table, "upper", [](text s) { return upper_case(s); });
  define(table, "lower", [](text s) { return lower_case(s); });
  define(table, "rev", [](text s) { return std::string(s.rbegin(), s.rend()); });
  define(table, "prn_integer_fmt", [] { return std::string("%ld"); });
  define(table, "prn_float_fmt", [] { return std::string("%.16E"); });
  define(table, "prn_string_fmt", [] { return std::string("%s"); });
}

void add_parts(builtin_table& table) {
  define(table, "notempty", [](text s) { return !s.empty(); });
  define(table, "len", [](text s) { return integer{std::ssize(s)}; });
  define(table, "at", [](text part, text s) { return part.empty() ? 0 : one_based(s.find(part)); });
  define(table, "rat",
         [](text part, text s) { return part.empty() ? 0 : one_based(s.rfind(part)); });
  define(table, "left", [](text s, integer n) { return s.substr(0, within(s, n)); });
  define(table, "leftr", [](text s, integer n) { return s.substr(0, s.size() - within(s, n)); });
  define(table, "right", [](text s, integer n) { return s.substr(s.size() - within(s, n)); });
  define(table, "rightl", [](text s, integer n) { return s.substr(within(s, n)); });
  define(table, "substr", [](text s, integer from, integer n) {
    return s.substr(within(s, std::max<integer>(from, 1) - 1), at_least_zero(n));
  });
  define(table, "ltrim", [](text s) { return std::string(without_leading(s)); });
  define(table, "rtrim", [](text s) { return std::string(without_trailing(s)); });
  define(table, "alltrim",
         [](text s) { return std::string(without_leading(without_trailing(s))); });
  define_tokens<word_length>(table, "head", "tail");
  define_tokens<form_length>(table, "lsp_head", "lsp_tail");
}

void add_builders(builtin_table& table) {
  define(table, "cat", [](strand& on, text a, text b) {
    on.check_length(a.size() + b.size());
    return a + b;
  });
  define(table, "space", [](strand& on, integer n) { return padded(on, {}, n, 0); });
  define(table, "padl", [](strand& on, text s, integer width) { return padded(on, s, width, 0); });
  define(table, "padc", [](strand& on, text s, integer width) { return padded(on, s, width, 1); });
  define(table, "padr", [](strand& on, text s, integer width) { return padded(on, s, width, 2); });
  define(table, "replicate", [](strand& on, text s, integer n) {
    const std::size_t copies = s.empty() ? 0 : at_least_zero(n);
    on.check_length(copies);
    on.check_length(copies * s.size());
    std::string all;
    all.reserve(copies * s.size());
    for (std::size_t i = 0; i < copies; ++i) all += s;
    return all;
  });
  define(table, "strtran", [](strand& on, text s, text old, text fresh) {
    std::string changed;
    view rest = s;
    for (std::size_t at = 0; !old.empty() && (at = rest.find(old)) != nowhere;) {
      on.check_length(changed.size() + at + fresh.size());
      changed.append(rest.substr(0, at)).append(fresh);
      rest.remove_prefix(at + old.size());
    }
    changed += rest;
    return changed;
  });
  define(table, "pack", [](text s) {
    std::string packed;
    for (view rest = without_leading(s); !rest.empty();) {
      const std::size_t length = word_length(rest);
      packed.append(packed.empty() ? "" : " ").append(rest.substr(0, length));
      rest = without_leading(rest.substr(length));
    }
    return packed;
  });
}

}  // namespace

void add_checksum(builtin_table& table) {
  // CRC-32, as in zlib and PNG.
  define(table, "crcsum", [](text s) {
    static constexpr auto remainders = [] {
      std::array<std::uint32_t, 256> all{};
      for (std::uint32_t byte = 0; byte < all.size(); ++byte) {
        std::uint32_t& rest = all[byte] = byte;
        for (int bit = 0; bit < 8; ++bit) rest = rest >> 1U ^ (rest & 1U) * 0xEDB88320U;
      }
      return all;
    }();
    std::uint32_t sum = ~0U;
    for (const char each : s) sum = sum >> 8U ^ remainders[static_cast<std::uint8_t>(sum ^ each)];
    return integer{~sum};
  });
}

void add_string_functions(builtin_table& table) {
  add_conversions(table);
  add_parts(table);
  add_builders(table);
}

}  // namespace vms::script
