#pragma once

#include <cstdint>
#include <map>
#include <vector>

#include <vms/plugin/interfaces/graph.hpp>

namespace vms::detail::graphs {

using mdf = plugin::graph_interface;

/// The conditions of a plan and their edges, which its table of edges lacks. This is the body of
/// the plan's source, and runs all the other nodes, since each may run any number of times.
class control_flow final : public mdf::body {
 public:
  struct condition {
    mdf::index token;
    std::uint64_t (*choice)(mdf::instance&, mdf::index);
    std::vector<mdf::index> targets{};
  };

  /// Null if the plan has no conditions.
  static control_flow* of(const mdf::plan& plan) noexcept {
    return static_cast<control_flow*>(plan.nodes[mdf::source].code.get());
  }

  /// For a sealed plan. Throws usage_error if it cannot run.
  void require_runnable(const mdf::plan& plan) const;

  void fire(mdf::instance& of) override;

  std::map<mdf::index, condition> conditions;
  std::vector<bool> is_target;  // By node, up to the last that is.
};

}  // namespace vms::detail::graphs
