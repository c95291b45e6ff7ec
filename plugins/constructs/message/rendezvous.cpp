#include <vms/plugin/construct.hpp>
#include <vms/plugin/interfaces/message.hpp>

#include "channels.hpp"
#include "mailboxes.hpp"

namespace {

struct rendezvous : vms::rendezvous::channels, vms::rendezvous::mailboxes {
  using channels::handle;
  using mailboxes::handle;
};

}  // namespace

const vms_plugin_descriptor* vms_plugin_entry() {
  return vms::plugin::describe_construct<vms::plugin::message_interface, rendezvous>(
      "rendezvous", "Messages between VPs, channels and select; waiters are served oldest first");
}
