// The file that VMS_REPORT names, in which `vms compare` reads a JSON object on each line.
#pragma once

#include <string>

namespace vms::core {

void append_to_report(const std::string& path, const std::string& members);

/// So that a run is not scored even if the program catches the plugin's error, and exits with 0.
void put_fault_in_report(const std::string& message) noexcept;

}  // namespace vms::core
