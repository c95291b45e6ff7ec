// The functions that every script has. Those named in parentheses are the compiler's own.
#pragma once

#include "language/tree.hpp"

namespace vms::script {

void add_number_functions(builtin_table& table);
void add_comparisons(builtin_table& table);
void add_string_functions(builtin_table& table);
void add_heap_functions(builtin_table& table);
void add_outside_functions(builtin_table& table);
void add_mapcar(builtin_table& table);

// These give way to a library's.
void add_utf8_functions(builtin_table& table);
void add_checksum(builtin_table& table);
void add_information(builtin_table& table);
void add_error_functions(builtin_table& table);
void add_host_functions(builtin_table& table);
void add_stock_profile(builtin_table& table);

inline builtin_table standard_builtins() {
  builtin_table table;
  add_utf8_functions(table);
  add_checksum(table);
  add_information(table);
  add_error_functions(table);
  add_host_functions(table);
  add_stock_profile(table);
  for (auto& [name, each] : table) each.gives_way = true;
  add_number_functions(table);
  add_comparisons(table);
  add_string_functions(table);
  add_heap_functions(table);
  add_outside_functions(table);
  add_mapcar(table);
  return table;
}

/// Adds the functions of a shared library that follows <vms/script.h>. Throws plugin_error.
void add_library(builtin_table& table, const std::string& path);

}  // namespace vms::script
