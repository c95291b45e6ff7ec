// What `vms calibrate` writes: a line with the version, lines of `name = value`, and then a line
// `topology` with hwloc's XML after it. A `#` begins a comment.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace vms::core {

struct machine_file {
  struct setting {
    int line;
    std::string name;
    std::string value;
  };

  /// Whether the text is meant to be one, even if it is damaged.
  static bool is_one(const std::string& text);

  /// Throws usage_error, naming the line.
  machine_file(std::string its_path, const std::string& text);
  [[noreturn]] void reject(int line, const std::string& problem) const;

  std::string path;
  std::vector<setting> settings;
  std::string topology;
  int topology_line = 0;  // Or the last line, if it has none.
};

/// A file's text, without what Windows tools add: a byte-order mark, carriage returns, and UTF-16.
std::optional<std::string> read_text(const std::string& path);

}  // namespace vms::core
