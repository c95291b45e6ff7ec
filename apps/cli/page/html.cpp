#include "page/html.hpp"

#include <fmt/format.h>

namespace vms::cli {

std::string escape(const std::string& text) {
  std::string safe;
  for (const char letter : text) {
    const bool special = std::string_view("<>&\"'").find(letter) != std::string_view::npos;
    safe += special ? fmt::format("&#{};", int{letter}) : std::string(1, letter);
  }
  return safe;
}

std::string html_note(const std::string& text) {
  if (text.empty()) return {};
  return fmt::format("<p class=\"{}\">{}</p>\n", text.starts_with("Doubt: ") ? "warning" : "note",
                     escape(text));
}

std::string html_table(const table& shown) {
  const auto cell = [&](const char* tag, std::size_t at, const std::string& text) {
    return fmt::format("<{}{}>{}", tag, shown.columns[at].is_text ? R"( class="text")" : "",
                       escape(text));
  };
  std::string html = R"(<div class="scroll"><table><tr>)";
  for (std::size_t at = 0; at < shown.columns.size(); ++at)
    html += cell("th", at, shown.columns[at].title);
  for (const words& row : shown.rows) {
    html += "\n<tr>";
    for (std::size_t at = 0; at < row.size(); ++at) html += cell("td", at, row[at]);
  }
  html += "</table></div>\n";
  for (const std::string& each : shown.notes) html += html_note(each);
  return html;
}

}  // namespace vms::cli
