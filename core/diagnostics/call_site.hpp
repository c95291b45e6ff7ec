// Turns the place where a request was sent into a line of the user's program.
#pragma once

#include <array>
#include <string>
#include <string_view>
#include <vector>

namespace vms::core {

/// "file:line" of a packed std::source_location, or empty if there is none.
std::string site_text(const void* site);

/// Whether a site is unknown or lies in a library's header, as under std::lock_guard.
bool is_library_site(const void* site) noexcept;

/// Whether it is unknown or lies in VMS's own code.
bool is_vms_site(const void* site) noexcept;
/// The same two for a path.
bool is_library_file(std::string_view path) noexcept;
bool is_vms_file(std::string_view path) noexcept;

/// As addr2line takes it. Empty if the code lies in no file.
struct code_place {
  std::string file;
  std::string offset;
};
code_place place_of_call(const void* return_address);

/// For each offset in a file, its "file:line" and then those that it was inlined into. It has none
/// unless the file has debug information and addr2line is installed.
std::vector<std::vector<std::string>> lines_at(const std::string& file,
                                               const std::vector<std::string>& offsets);

/// The return addresses on the calling VP's stack.
class call_stack {
 public:
  void capture() noexcept;
  /// The same from inside a handler, whose own frames are then left out.
  void capture_in_handler() noexcept;

  /// The innermost "file:line" outside library headers. Empty unless the program has debug
  /// information and addr2line is installed.
  [[nodiscard]] std::string user_line() const;

  [[nodiscard]] bool operator<(const call_stack& other) const noexcept {
    return frames_ < other.frames_;
  }

 private:
  std::array<void*, 24> frames_{};
  int depth_ = 0;
  bool in_handler_ = false;
};

/// Whether some thread waits for addr2line, which takes seconds over a large program.
bool is_looking_up_a_line() noexcept;

}  // namespace vms::core
