// The parts that the page is made of. Each takes plain text, and gives HTML.
#pragma once

#include <string>

#include "results/tables.hpp"

namespace vms::cli {

/// Makes text safe inside an element or a quoted attribute.
std::string escape(const std::string& text);
std::string html_note(const std::string& text);
std::string html_table(const table& shown);

/// With its legend, error bars and bounds.
std::string speedup_chart(const comparison& measured);

struct titled_timeline {
  std::string title;
  const timeline* traced;
  bool is_open;
};
/// All of them on one time axis, with the script that draws them.
std::string timeline_section(const std::vector<titled_timeline>& all);

}  // namespace vms::cli
