// The changes that can be made to a plan, and the checks that they must pass.
#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <string>

#include <vms/plugin/interfaces/graph.hpp>

namespace vms::detail::graphs {

using mdf = plugin::graph_interface;

VMS_API void discard_seal(mdf::plan& plan);

/// Call before any change.
inline void unseal(mdf::plan& plan) {
  if (plan.lanes.value() != 0 || plan.sealed) [[unlikely]] {
    discard_seal(plan);
  }
}

[[noreturn]] VMS_API void refuse_growth();

/// Makes sure that `more` elements can be added to one of a plan's tables without an error.
template <class Table>
void make_room(Table& table, std::size_t more) {
  constexpr std::size_t most = std::size_t{1} << 30U;
  if (table.size() + more <= table.capacity()) [[likely]] {
    return;
  }
  if (table.size() + more > most) refuse_growth();
  table.reserve(std::min(most, 2 * table.size() + more));
}

/// An input of a node that is about to be added.
struct input {
  mdf::index token;  // `none` leaves it unconnected.
  bool takes;
};

/// Throws whatever add_inputs would, and changes nothing.
VMS_API void prepare_inputs(mdf::plan& plan, std::span<const input> inputs);

VMS_API void add_inputs(mdf::plan& plan, mdf::index node, std::span<const input> inputs);

VMS_API void keep_as_result(mdf::plan& plan, mdf::index token);

/// Throws unless `bound` lists each of the plan's parameters exactly once.
VMS_API void require_parameters(const mdf::plan& plan, std::span<const mdf::index> bound);

/// Has the node choose among its successors, by the value that `choice` reads from its token.
VMS_API void make_condition(mdf::plan& plan, mdf::index node, mdf::index token,
                            std::uint64_t (*choice)(mdf::instance&, mdf::index));

/// In Graphviz's DOT language.
VMS_API std::string as_dot(const mdf::plan& plan);

}  // namespace vms::detail::graphs
