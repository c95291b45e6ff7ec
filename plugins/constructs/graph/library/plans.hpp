// What the sources of this folder share about plans.
#pragma once

#include <vector>

#include <vms/plugin/interfaces/graph.hpp>

namespace vms::detail::graphs {

using mdf = plugin::graph_interface;

/// Every plan that is nested in `outer`, at any depth, once.
std::vector<mdf::plan*> nested_in(const mdf::plan& outer);

}  // namespace vms::detail::graphs
