// Teams that divide in proportion to the weights of the branches.
#include "teams.hpp"

const vms_plugin_descriptor* vms_plugin_entry() {
  using namespace vms::teams;
  return vms::plugin::describe_scheduler<scheduler<division::weighted>>(
      "team-weighted", "teams of cores that divide by weight at each parallel call");
}
