// The rules that `vms plugins --test` holds a plugin to.
#pragma once

#include <functional>
#include <stdexcept>
#include <string>
#include <vector>

#include <vms/error.hpp>

namespace vms::cli {

struct rule {
  std::string name;
  std::function<void()> test;  // Runs as a VP, and throws or deadlocks if the rule is broken.
};
using contract = std::vector<rule>;

inline void require(bool holds, const char* otherwise) {
  if (!holds) throw std::logic_error(otherwise);
}

template <class Error, class F>
void require_throw(F fn, const char* otherwise) {
  try {
    fn();
  } catch (const Error&) {
    return;
  }
  throw std::logic_error(otherwise);
}

contract scheduler_contract();
/// Empty for `mpi`, which needs several processes, and for an interface that is not bundled.
contract construct_contract(const std::string& interface_name);

}  // namespace vms::cli
