// The exchanger's implementation. Time-outs, cancellation and deadlock reports need no code here.
#include <utility>

#include <vms/plugin/construct.hpp>

#include "exchanger.hpp"

namespace {

using api = exchanger_interface;
using vms::plugin::master;

struct pairwise {
  static void handle(master m, api::state& state, api::exchange& request) {
    api::exchange* const partner = state.waiting.front();
    if (partner == nullptr) return master::block(request, state.waiting);
    std::swap(request.value, partner->value);
    m.wake(*partner);
  }
};

}  // namespace

const vms_plugin_descriptor* vms_plugin_entry() {
  return vms::plugin::describe_construct<api, pairwise>("pairwise",
                                                        "pairs callers in order of arrival");
}
