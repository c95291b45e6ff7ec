#include "language/encoding.hpp"

#include <iconv.h>

#include <algorithm>

#include "language/error.hpp"

namespace vms::script {
namespace {

std::string from_utf16(std::string input, const char* encoding, const char* profile) {
  auto* const converter = iconv_open("UTF-8", encoding);
  if (converter == reinterpret_cast<iconv_t>(-1)) {
    syntax_error({.profile = profile}, "this system cannot read UTF-16; save the file as UTF-8");
  }
  std::string output(input.size() * 2, '\0');
  char* from = input.data();
  char* to = output.data();
  std::size_t unread = input.size();
  std::size_t room = output.size();
  iconv(converter, &from, &unread, &to, &room);
  iconv_close(converter);
  output.resize(output.size() - room);
  if (unread != 0) {
    syntax_error({static_cast<std::uint32_t>(std::ranges::count(output, '\n') + 1), 1, profile},
                 "this line is not valid UTF-16");
  }
  return output;
}

}  // namespace

std::string decode(std::string_view bytes, const char* profile) {
  std::string text(bytes);
  // With no mark, the zero half of the first character gives UTF-16 away.
  if (bytes.starts_with("\xFF\xFE") || (bytes.size() > 1 && bytes[0] != 0 && bytes[1] == 0)) {
    text = from_utf16(std::move(text), "UTF-16LE", profile);
  } else if (bytes.starts_with("\xFE\xFF") || (bytes.size() > 1 && bytes[0] == 0)) {
    text = from_utf16(std::move(text), "UTF-16BE", profile);
  }
  std::string lines;
  for (std::size_t at = text.starts_with("\xEF\xBB\xBF") ? 3 : 0; at < text.size(); ++at) {
    if (text.compare(at, 2, "\r\n") != 0) lines += text[at] == '\r' ? '\n' : text[at];
  }
  if (lines.ends_with('\x1A')) lines.pop_back();  // The end mark of DOS editors.
  return lines;
}

}  // namespace vms::script
