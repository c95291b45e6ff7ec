#include "config/machine_file.hpp"

#include <algorithm>
#include <utility>

#include <vms/error.hpp>

#include "base/text.hpp"

namespace vms::core {
namespace {

constexpr std::string_view machine_file_mark = "vms-machine";
constexpr unsigned machine_file_version = 1;

std::string narrowed(const std::string& wide) {
  const std::size_t low = wide[0] == '\xFF' ? 0 : 1;
  std::string plain;
  for (std::size_t at = 2; at + 1 < wide.size(); at += 2) {
    const bool ascii = wide[at + 1 - low] == 0 && static_cast<unsigned char>(wide[at + low]) < 128;
    plain += ascii ? wide[at + low] : '?';
  }
  if (const std::size_t end = plain.find("?>");
      plain.starts_with("<?xml") && end != std::string::npos) {
    plain.replace(0, end, R"(<?xml version="1.0" encoding="UTF-8")");
  }
  return plain;
}

}  // namespace

std::optional<std::string> read_text(const std::string& path) {
  std::optional<std::string> text = read_file(path);
  if (!text) return text;
  if (text->starts_with("\xFF\xFE") || text->starts_with("\xFE\xFF")) *text = narrowed(*text);
  if (text->starts_with("\xEF\xBB\xBF")) text->erase(0, 3);
  std::erase(*text, '\r');
  return text;
}

bool machine_file::is_one(const std::string& text) {
  return !trim(text).starts_with('<') && (text.find(machine_file_mark) != std::string::npos ||
                                          text.find("\ntopology") != std::string::npos);
}

machine_file::machine_file(std::string its_path, const std::string& text)
    : path(std::move(its_path)) {
  bool has_version = false;
  for (std::size_t at = 0, end = 0; at < text.size(); at = end + 1) {
    end = std::min(text.find('\n', at), text.size());
    const std::string_view whole = std::string_view(text).substr(at, end - at);
    const std::string_view line = trim(whole.substr(0, whole.find('#')));
    const int number = ++topology_line;
    if (line.empty()) continue;
    if (!std::exchange(has_version, true)) {
      const auto version = line.starts_with(machine_file_mark)
                               ? parse_number<unsigned>(trim(line.substr(machine_file_mark.size())))
                               : std::nullopt;
      if (!version || *version == 0) reject(number, "must be \"vms-machine 1\"");
      if (*version > machine_file_version) {
        reject(number, "has version " + std::to_string(*version) + ", which needs a newer VMS");
      }
    } else if (lower(line) == "topology") {
      topology = trim(std::string_view(text).substr(end));
      break;
    } else if (const std::size_t equals = line.find('='); equals == std::string::npos) {
      reject(number, "has " + quote(line.substr(0, 80)) + "; expected NAME = VALUE, or topology");
    } else {
      setting found{number, lower(trim(line.substr(0, equals))),
                    std::string(trim(line.substr(equals + 1)))};
      const auto earlier = std::ranges::find(settings, found.name, &setting::name);
      if (earlier != settings.end()) {
        reject(number,
               "sets " + found.name + " again, after line " + std::to_string(earlier->line));
      }
      settings.push_back(std::move(found));
    }
  }
  if (!has_version) reject(1, "must be \"vms-machine 1\", and the file is empty or unreadable");
}

void machine_file::reject(int line, const std::string& problem) const {
  throw usage_error("the machine file " + quote(path) + ": line " + std::to_string(line) + ' ' +
                    problem);
}

}  // namespace vms::core
