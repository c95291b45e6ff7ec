#pragma once

#include <cstddef>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "language/value.hpp"

namespace vms::script {

/// A job's open files. Its descriptors are its own: they start at 3, and 0 to 2 are the standard
/// streams. A failure gives -1, or an empty string.
class file_table {
 public:
  file_table() = default;
  file_table(const file_table&) = delete;
  file_table& operator=(const file_table&) = delete;
  ~file_table();

  integer create(const std::string& path);
  /// For reading, and for writing too if that is allowed. A pipe's other end need not be open yet.
  integer open(const std::string& path);
  integer close(integer descriptor);
  static integer remove(const std::string& path);

  [[nodiscard]] integer write(integer descriptor, std::string_view bytes);
  [[nodiscard]] std::string read(integer descriptor, std::size_t count) const;
  [[nodiscard]] integer seek(integer descriptor, integer offset, int from) const;

 private:
  integer add(const std::string& path, int flags);
  void make_writable(integer pipe) const;
  [[nodiscard]] int native(integer descriptor) const;

  static constexpr integer first_own = 3;
  std::vector<int> open_{0, 1, 2};
  /// A pipe that its reader could write to would never end, so it is read-only until a write.
  std::set<integer> unwritten_pipes_;
};

/// A line of standard input without its end, or what there is of one. Blocks the thread.
std::string read_line(std::size_t longest);

/// The next key, or nothing after `microseconds`; if that is negative, it waits for ever. Blocks
/// the thread.
std::string read_key(integer microseconds);

}  // namespace vms::script
