// The characters of the language, for the reader and the string functions alike.
#pragma once

#include <string>
#include <string_view>

namespace vms::script {

inline constexpr std::string_view blanks = " \t\n\r\f\v";

/// Changes only ASCII letters.
std::string lower_case(std::string_view text);
std::string upper_case(std::string_view text);

/// Replaces escapes such as \n and \0x1B by their characters. An unknown one stays as it is.
std::string unescaped(std::string_view text);
std::string escaped(std::string_view text);
/// The escape \0xNN for a character.
std::string hex_escape(char character);

/// In quotes, escaped, and cut to a length that suits a message.
std::string in_quotes(std::string_view text);

/// The length of the string literal that starts `text`, with its quotes, or npos if it never ends.
std::size_t literal_length(std::string_view text);

}  // namespace vms::script
