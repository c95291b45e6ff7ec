#pragma once

#include <vms/plugin/interfaces/graph.hpp>

namespace vms::m2df {

using graph = plugin::graph_interface;

/// Derives each node's successors, count of predecessors and urgency from the edges. Throws
/// usage_error for a cycle or an unconnected input.
void seal(graph::plan& plan);

}  // namespace vms::m2df
