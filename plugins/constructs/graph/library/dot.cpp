// A plan in Graphviz's DOT language.
#include <cstddef>
#include <string>
#include <unordered_map>
#include <vector>

#include <vms/graph.hpp>

#include "conditions.hpp"
#include "plans.hpp"

namespace vms::detail::graphs {
namespace {

/// A quoted label that shows `text` as it is.
std::string dot_label(const std::string& text) {
  std::string label = "label=\"";
  for (const char each : text) {
    if (each == '"' || each == '\\') {
      label += {'\\', each};
    } else if (each == '&') {
      label += "&amp;";
    } else if (each == '\n') {
      label += "\\n";
    } else {
      label += static_cast<unsigned char>(each) < ' ' ? ' ' : each;
    }
  }
  return label + '"';
}

/// Each nested plan is drawn once, as a cluster, however many nodes run it.
class dot_writer {
 public:
  explicit dot_writer(const mdf::plan& outer) {
    const std::vector<mdf::plan*> nested = nested_in(outer);
    numbers_[&outer] = 0;
    for (const mdf::plan* inner : nested) numbers_.emplace(inner, numbers_.size());
    write(outer);
    for (const mdf::plan* inner : nested) {
      text_ += "  subgraph " + cluster(*inner) + " {\n";
      write(*inner);
      text_ += "  }\n";
    }
  }

  [[nodiscard]] std::string text() const {
    return "digraph {\n  compound=true;\n" + text_ + links_ + "}\n";
  }

 private:
  [[nodiscard]] std::string cluster(const mdf::plan& plan) const {
    return "cluster_" + std::to_string(numbers_.at(&plan));
  }
  [[nodiscard]] std::string id(const mdf::plan& plan, mdf::index node) const {
    return 'n' + std::to_string(numbers_.at(&plan)) + '_' +
           std::to_string(node - mdf::first_user_node);
  }

  void write(const mdf::plan& plan) {
    const control_flow* const control = control_flow::of(plan);
    for (mdf::index node = mdf::first_user_node; node < plan.nodes.size(); ++node) {
      const mdf::index extra = plan.nodes[node].extra;
      const mdf::plan* const inner = extra != mdf::none ? plan.extra[extra].nested.get() : nullptr;
      const char* shape = plan.nodes[node].code != nullptr ? "box" : "ellipse";
      if (inner != nullptr) shape = "box3d";
      if (control != nullptr && control->conditions.contains(node)) {
        shape = "diamond";
        std::size_t choice = 0;
        for (const mdf::index target : control->conditions.at(node).targets) {
          links_ += "  " + id(plan, node) + " -> " + id(plan, target) +
                    " [style=dashed, label=" + std::to_string(choice++) + "];\n";
        }
      }
      text_ += "  " + id(plan, node) + " [" + dot_label(plan.name_of(node)) + ", shape=" + shape +
               "];\n";
      if (inner != nullptr && inner->nodes.size() > mdf::first_user_node) {
        links_ += "  " + id(plan, node) + " -> " + id(*inner, mdf::first_user_node) +
                  " [style=dotted, arrowhead=none, lhead=" + cluster(*inner) + "];\n";
      }
    }
    for (const mdf::edge each : plan.edges) {
      text_ += "  " + id(plan, each.from) + " -> " + id(plan, each.to) + ";\n";
    }
  }

  std::unordered_map<const mdf::plan*, std::size_t> numbers_;
  std::string text_;
  std::string links_;  // Outside every cluster, or Graphviz would pull both ends into one.
};

}  // namespace

std::string as_dot(const mdf::plan& plan) { return dot_writer(plan).text(); }

}  // namespace vms::detail::graphs

std::string vms::graph::to_dot() const {
  return detail::graphs::as_dot(plan_ != nullptr ? *plan_ : *std::make_unique<mdf::plan>());
}
