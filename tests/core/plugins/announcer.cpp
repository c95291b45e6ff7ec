// Wraps a graph plugin, and prints each node as it starts.
#include <cstdio>

#include <vms/plugin/construct.hpp>
#include <vms/plugin/interfaces/graph.hpp>

namespace {

using namespace vms::plugin;
using api = graph_interface;

struct announcer : wrapper<api> {
  static constexpr bool fast_path = true;
  using wrapper::handle;

  void handle(master /*core*/, api::instance& of, api::start_node& request) const {
    const std::string name = of.graph->name_of(request.node);
    if (name == "refused") throw vms::usage_error("that node may not start");
    std::fprintf(stderr, "<%s>", name.c_str());
    pass_on(request);
  }
};

}  // namespace

const vms_plugin_descriptor* vms_plugin_entry() {
  return describe_construct<api, announcer>("announcer", "");
}
