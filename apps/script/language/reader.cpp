#include "language/reader.hpp"

#include <charconv>
#include <cmath>
#include <cstdlib>

#include "language/text.hpp"

namespace vms::script {
namespace {

class reader {
 public:
  reader(std::string_view source, position start) : rest_(source), at_(start) {}

  std::vector<form> all() {
    std::vector<form> forms = items(0);
    if (!rest_.empty()) syntax_error(at_, "this ')' closes nothing");
    return forms;
  }

 private:
  std::string_view take(std::size_t length) {
    const std::string_view taken = rest_.substr(0, length);
    rest_.remove_prefix(taken.size());
    for (const char each : taken) {
      if (each == '\n') {
        at_ = {at_.line + 1, 1, at_.profile};
      } else if ((static_cast<unsigned char>(each) & 0xC0U) != 0x80) {
        ++at_.column;
      }
    }
    return taken;
  }

  std::vector<form> items(std::size_t depth) {
    std::vector<form> found;
    for (;;) {
      take(rest_.find_first_not_of(blanks));
      if (rest_.empty() || rest_[0] == ')') return found;
      if (rest_[0] == '#') {
        take(rest_.find('\n'));
      } else {
        found.push_back(rest_[0] == '(' ? list(depth + 1) : rest_[0] == '"' ? literal() : atom());
      }
    }
  }

  form list(std::size_t depth) {
    form made{at_, {}, {}, {}};
    if (depth > max_source_nesting) {
      syntax_error(at_, "parentheses nest more than " + std::to_string(max_source_nesting) +
                            " deep; keep inner results in variables");
    }
    take(1);
    made.items = items(depth);
    if (take(1).empty()) syntax_error(made.at, "this '(' is never closed");
    return made;
  }

  form literal() {
    const position start = at_;
    const std::size_t length = literal_length(rest_);
    if (length == std::string_view::npos) syntax_error(start, "this string is never closed");
    return {start, unescaped(take(length).substr(1, length - 2)), {}, {}};
  }

  form atom() {
    const position start = at_;
    std::string word(take(rest_.find_first_of(" \t\n\r\f\v()\"#")));
    value constant = lower_case(word) == "nil" ? value::nil() : number(word, start);
    if (!constant.is(kind::unset)) word.clear();
    return {start, std::move(constant), std::move(word), {}};
  }

  static value number(const std::string& word, position start) {
    if (word.find_first_not_of("0123456789+-.eE") != std::string::npos) return {};
    const char* const end = word.data() + word.size();
    char* stop = nullptr;
    const real fraction = std::strtod(word.c_str(), &stop);
    if (stop != end) return {};
    integer whole = 0;
    const auto parsed = std::from_chars(word.data() + (word[0] == '+' ? 1 : 0), end, whole);
    if (parsed.ptr == end ? parsed.ec != std::errc{} : std::isinf(fraction)) {
      syntax_error(start, "the number " + in_quotes(word) + " does not fit in 64 bits");
    }
    return parsed.ptr == end ? value(whole) : value(fraction);
  }

  std::string_view rest_;
  position at_;
};

}  // namespace

std::vector<form> read_forms(std::string_view source, const char* profile) {
  const position start{.profile = profile};
  if (source.size() > max_source_bytes) syntax_error(start, "a script may have at most 16 MiB");
  return reader(source, start).all();
}

}  // namespace vms::script
