// The tables that the terminal and the page both show.
#pragma once

#include <string>
#include <vector>

#include "results/comparison.hpp"

namespace vms::cli {

struct table {
  struct column {
    std::string title;
    bool is_text = false;
  };
  std::vector<column> columns;
  std::vector<words> rows;
  words notes;  // Sentences that go below it.
};

table results_table(const comparison& measured);
/// Each candidate's time in each file, and its ratio to that in the first file that has it.
table side_by_side(const std::vector<comparison>& files);

table names_table(const timeline& traced);
table cores_table(const timeline& traced);

/// Such as "1.21 to 1.37", or nothing.
std::string interval_text(const ratio& known);
/// Such as "51% 49%".
std::string data_by_node(const explanation& why);
/// Such as "jacobi, simulated on big.xml".
std::string heading_of(const comparison& measured);
std::string heading_of(const timeline& traced);
/// A sentence on the work and the span, or nothing.
std::string parallelism_of(const comparison& measured);

std::string as_text(const table& shown);
std::string as_text(const comparison& measured);

}  // namespace vms::cli
