#pragma once

#include <string>
#include <string_view>

namespace vms::script {

/// A file's bytes as the reader takes them: UTF-16 becomes UTF-8, a byte-order mark goes, and every
/// line ends in \n. Other bytes stay as they are. Throws script_error for damaged UTF-16.
std::string decode(std::string_view bytes, const char* profile = nullptr);

}  // namespace vms::script
