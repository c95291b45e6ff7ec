// Says what a search covered, and what it could not see.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include <vms/check.hpp>

#include "check/run_record.hpp"

namespace vms::core {

struct coverage {
  /// Of one exhaustive search.
  struct reach {
    int preemptions = -1;  // Every schedule with at most so many.
    bool met_bound = true;
  };

  void add(const run_state& run) noexcept;

  /// Whether every schedule within the bound was covered, in the sense of check_result::exhausted.
  [[nodiscard]] bool is_complete(const check_options& chosen) const noexcept;
  /// For check_result::notes.
  [[nodiscard]] std::vector<std::string> notes_on_pass(const check_options& chosen) const;
  [[nodiscard]] std::vector<std::string> notes_on_failure() const;

  reach firm;     // It rests on nothing but what the notes say of any search.
  reach assumed;  // By a reduced search of code that was not built for it.
  sightings seen;
  bool met_vms = false;
  bool met_threads = false;
  bool met_io = false;
  bool met_outside_atomics = false;
  bool is_repeatable = true;

 private:
  [[nodiscard]] bool is_controlled() const noexcept;
  [[nodiscard]] std::string summary(const check_options& chosen) const;
};

}  // namespace vms::core
