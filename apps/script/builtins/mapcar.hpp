#pragma once

#include "machine/code.hpp"

namespace vms::script {

// The thesis has the time as member 9, and later releases of BMDFM as member 11.
enum report_member : std::uint8_t {
  printed,
  result,
  syntax_code,
  syntax_message,
  run_code,
  run_message,
  source_text,
  seconds_early = 9,
  seconds = 11
};

/// Evaluates `source`, runs that text as a script, and returns an array of `report_member`s.
value run_text(const frame& in, const expression& site, const operand& source);

}  // namespace vms::script
