#include "library.hpp"

#include <vms/message.hpp>

void answer_greeting(vms::vp_id peer) {
  using vms::test::greeting;
  vms::send(peer, greeting{vms::receive<greeting>(peer).text + " to you"});
}
