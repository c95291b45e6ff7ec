#pragma once

#include <nlohmann/json.hpp>

#include <string>

namespace vms::cli {

using json = nlohmann::ordered_json;

/// Indented, with a final newline. Bytes that are not UTF-8 become U+FFFD.
inline std::string to_text(const json& value) {
  return value.dump(2, ' ', false, json::error_handler_t::replace) + '\n';
}

}  // namespace vms::cli
