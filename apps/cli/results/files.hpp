// Result files. The readers take those of every release, and throw std::exception with the cause.
#pragma once

#include <string>

#include "results/comparison.hpp"

namespace vms::cli {

std::string as_json(const comparison& measured);
comparison from_json(const std::string& text);

std::string as_csv(const comparison& measured);
comparison from_csv(const std::string& text);

/// What both readers refuse.
void require_known_version(double version);
void require_sound(const candidate& read);

}  // namespace vms::cli
