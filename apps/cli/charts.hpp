// The pictures on the page of `vms compare --html`, as inline SVG and tables.
#pragma once

#include <string>

#include "comparison.hpp"

namespace vms::cli {

/// Makes text safe inside an element or a quoted attribute.
std::string escape(const std::string& text);

std::string speedup_chart(const comparison& measured);
/// These take a trace.
std::string timeline_chart(const json& trace);
std::string steal_matrix(const json& trace);

}  // namespace vms::cli
