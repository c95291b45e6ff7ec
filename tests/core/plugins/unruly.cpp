#include <array>

#include "gadget.hpp"

namespace {

using namespace vms::plugin;
using api = gadget_interface;

class unruly {
 public:
  static constexpr std::array parameters{parameter{"answer", "", 1, 0, 100}};
  explicit unruly(machine where) : answer_(static_cast<int>(where.value_of(parameters[0]))) {}

  static void handle(master core, api::state& state, api::obey& request) {
    request.deed(core, state, request);
  }
  void handle(master /*core*/, api::state& /*state*/, api::ask& request) const {
    request.answer = answer_;
  }

 private:
  int answer_;
};

}  // namespace

const vms_plugin_descriptor* vms_plugin_entry() {
  return describe_construct<api, unruly>("unruly", "");
}
