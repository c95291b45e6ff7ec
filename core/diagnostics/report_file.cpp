#include "diagnostics/report_file.hpp"

#include <atomic>
#include <fstream>

#include "base/text.hpp"

namespace vms::core {

void append_to_report(const std::string& path, const std::string& members) {
  std::ofstream(path, std::ios::app) << '{' + members + "}\n";
}

void put_fault_in_report(const std::string& message) noexcept {
  static std::atomic<bool> has_one{false};
  if (has_one.exchange(true)) return;
  try {
    const std::string path = environment("VMS_REPORT");
    if (!path.empty()) append_to_report(path, "\"fault\":" + quote(message));
  } catch (...) {
    warn(message);
  }
}

}  // namespace vms::core
