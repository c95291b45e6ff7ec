// Teams that divide equally, whatever the weights of the branches.
#include "teams.hpp"

const vms_plugin_descriptor* vms_plugin_entry() {
  using namespace vms::teams;
  return vms::plugin::describe_scheduler<scheduler<division::even>>(
      "team-even", "teams of cores that divide equally at each parallel call");
}
