#include "config/memory_policy.hpp"

#include <vms/error.hpp>

#include "base/text.hpp"

namespace vms::core {

memory_policy memory_policy::from_environment(int nodes) {
  const std::string text = lower(environment("VMS_MEMORY"));
  if (text.empty() || text == "first-touch") return {};
  if (text == "interleave") return {on_every_node};
  const int node = text.starts_with("node:") ? parse_number<int>(text.substr(5)).value_or(-1) : -1;
  if (node >= 0 && node < nodes) return {node};
  throw usage_error("VMS_MEMORY (--memory) is " + quote(text) +
                    "; it must be first-touch, interleave, or node:N with N from 0 to " +
                    std::to_string(nodes - 1));
}

std::string memory_policy::name() const {
  if (!node) return "first-touch";
  return *node == on_every_node ? "interleave" : "node:" + std::to_string(*node);
}

}  // namespace vms::core
