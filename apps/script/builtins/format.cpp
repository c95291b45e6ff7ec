#include "builtins/format.hpp"

#include <array>
#include <charconv>
#include <cstdio>
#include <optional>

#include "language/error.hpp"
#include "language/text.hpp"

namespace vms::script {
namespace {

constexpr std::size_t widest_field = 1'000'000;

/// One conversion, taken apart. printf sees only what is put together again from these.
struct conversion {
  std::string_view flags;
  std::size_t width = 0;
  std::optional<std::size_t> precision;
  char letter = 0;

  template <class Number>
  [[nodiscard]] std::string print(const char* length, Number number) const {
    std::string pattern = "%";
    for (const char flag : std::string_view("-+ #0")) {
      if (flags.find(flag) != std::string_view::npos) pattern += flag;
    }
    pattern.append("*.*").append(length) += letter;
    const int digits = precision ? static_cast<int>(*precision) : -1;
    constexpr std::size_t longest_number = 400;
    std::string made(width + precision.value_or(0) + longest_number, '\0');
    made.resize(std::snprintf(made.data(), made.size(), pattern.c_str(), static_cast<int>(width),
                              digits, number));
    return made;
  }

  [[nodiscard]] std::string pad(std::string field) const {
    if (field.size() >= width) return field;
    std::string gap(width - field.size(), ' ');
    return flags.find('-') != std::string_view::npos ? field.append(gap) : gap.append(field);
  }
};

class format_reader {
 public:
  explicit format_reader(std::string_view pattern) : whole_(pattern), rest_(pattern) {}

  std::string fill(const value& shown) {
    std::string made;
    for (bool used = false;;) {
      made += take(rest_.find('%'));
      if (take(1).empty()) return made;
      if (rest_.starts_with('%')) {
        made += take(1);
      } else if (std::exchange(used, true)) {
        refuse("has more than one conversion; write %% for a per cent sign");
      } else {
        made += convert(shown);
      }
    }
  }

 private:
  [[noreturn]] void refuse(const std::string& why) const {
    throw fault(error_code::format, "the format " + in_quotes(whole_) + ' ' + why);
  }

  std::string_view take(std::size_t length) {
    const std::string_view taken = rest_.substr(0, length);
    rest_.remove_prefix(taken.size());
    return taken;
  }

  std::size_t take_size() {
    const std::string_view digits = take(rest_.find_first_not_of("0123456789"));
    std::size_t size = digits.empty() ? 0 : widest_field + 1;
    std::from_chars(digits.data(), digits.data() + digits.size(), size);
    if (size > widest_field) refuse("has a width or precision over 1000000");
    return size;
  }

  std::string convert(const value& shown) {
    conversion as;
    as.flags = take(rest_.find_first_not_of("-+ #0"));
    as.width = take_size();
    if (rest_.starts_with('.')) as.precision = (take(1), take_size());
    take(rest_.find_first_not_of("hlLqjzt"));
    if (rest_.empty()) refuse("ends inside a conversion; write %% for a per cent sign");
    as.letter = take(1)[0];
    const auto is_among = [&](std::string_view letters) {
      return letters.find(as.letter) != std::string_view::npos;
    };
    if (is_among("diouxX")) return as.print("ll", static_cast<long long>(to_integer(shown)));
    if (is_among("aAeEfFgG")) return as.print("", to_real(shown));
    if (as.letter == 's') {
      return as.pad(to_text(shown).substr(0, as.precision.value_or(std::string::npos)));
    }
    if (as.letter != 'c') refuse("has a conversion that is not one of diouxXaAeEfFgGcs");
    if (shown.single().is(kind::text)) return as.pad(shown.single().text().substr(0, 1));
    return as.pad({static_cast<char>(to_integer(shown))});
  }

  std::string_view whole_;
  std::string_view rest_;
};

}  // namespace

std::string formatted(std::string_view pattern, const value& shown) {
  return format_reader(pattern).fill(shown);
}

}  // namespace vms::script
