#pragma once

#include <memory>
#include <string>

#include <vms/plugin/abi.h>

namespace vms::plugin {

/// The user's line that led to a request, kept for a report that may never be made. Unlike
/// site_of, it sees through std::lock_guard and the like, given debug information and addr2line.
class call_site {
 public:
  /// From the handler of `current` only. It may walk the stack, which takes microseconds.
  VMS_API explicit call_site(const vms_request& current);

  /// As `file:line`. It may start a process, so call it only to report.
  [[nodiscard]] VMS_API std::string text() const;

  /// For a map of sites. Two that differ may still have one `text`.
  [[nodiscard]] VMS_API bool operator<(const call_site& other) const noexcept;

 private:
  const void* site_;
  std::shared_ptr<const void> stack_;
};

}  // namespace vms::plugin
