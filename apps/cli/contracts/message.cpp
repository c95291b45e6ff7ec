// The contract of messages between VPs, of channels and of select.
#include <memory>
#include <optional>
#include <string>

#include <vms/vms.hpp>

#include "contracts/contract.hpp"

namespace vms::cli {
namespace {

void messages_keep_order() {
  const vp_id self = this_vp::id();
  const auto send_two = [self](int first) { send(self, first), send(self, first + 1); };
  const vp one(send_two, 10);
  const vp other(send_two, 20);
  require(receive<int>(other.id()) == 20 && receive<int>(other.id()) == 21,
          "a message came out of order");
  const auto first = receive_envelope<int>({});
  require(first.value == 10 && receive<int>() == 11, "a message came out of order");
  require(first.sender == one.id(), "an envelope named the wrong sender");
}

void messages_match() {
  const vp_id self = this_vp::id();
  const vp tagged([self] { send({self, tag{7}}, 7); });
  const vp typed([self] { send(self, 2.5F); });
  const vp plain([self] { send(self, 1); });
  require(receive<int>() == 1 && receive<float>() == 2.5F && receive<int>(tag{7}) == 7,
          "a receive took a message of another type or tag");
}

void impossible_messages_throw() {
  const vp_id self = this_vp::id();
  require_throw<usage_error>([&] { send(self, 1); }, "a VP sent to itself");
  const vp deaf([] {});
  require_throw<usage_error>([&] { send(deaf.id(), 1); }, "a send to a VP that ended returned");
  const vp mute([] {});
  require_throw<usage_error>([&] { receive<int>(mute.id()); }, "a receive from it returned");
  vp other([self] { require_throw<usage_error>([&] { send(self, 2.5F); }, "types differed"); });
  require_throw<usage_error>([&] { receive<int>(other.id()); }, "types differed");
  other.join();
}

void expired_messages_leave_nothing() {
  const vp_id self = this_vp::id();
  channel<int> go;
  vp peer([&] {
    go.receive();
    require(!receive<int>(self, moment), "a send that timed out was received");
    send(self, 3);
  });
  then_spoil([&] {
    require(!receive<int>(peer.id(), moment), "a receive returned with no sender");
    require(!send(peer.id(), 1, moment), "a send returned before it was received");
  });
  go.close();
  require(receive<int>() == 3, "a later message was wrong");
  peer.join();
}

void channels_keep_order() {
  for (const std::size_t capacity : {0, 2}) {
    channel<std::string> values(capacity);
    std::string received;
    parallel_invoke(
        [&] {
          for (const char* each : {"a", "b", "c", "d", "e"})
            require(values.send(each), "a send failed");
          values.close();
        },
        [&] {
          while (const auto each = values.receive()) received += *each;
        });
    require(received == "abcde", "a value was lost, doubled or out of order");
  }
}

void channels_keep_their_capacity() {
  channel<int> unbuffered;
  require(unbuffered.try_send(1) == channel_status::timed_out &&
              unbuffered.send(1, moment) == channel_status::timed_out,
          "a send with no room and no receiver did not time out");
  channel<int> values(2);
  require(values.try_receive().status == channel_status::timed_out &&
              values.receive(moment).status == channel_status::timed_out,
          "a receive from an empty channel did not time out");
  require(values.try_send(1) == channel_status::done && values.send(2), "a send with room failed");
  require(values.try_send(3) == channel_status::timed_out, "a full channel took a value");
  require(values.try_receive().value == 1, "try_receive missed the oldest value");
}

void closing_ends_waits() {
  channel<int> full(1);
  channel<int> empty;
  full.send(1);
  parallel_invoke([&] { require(!full.send(2), "a full channel took a value"); },
                  [&] { require(!empty.receive(), "an empty channel gave a value"); },
                  [&] { full.close(), empty.close(); });
  require(full.receive() == 1 && !full.receive(), "closing lost a buffered value");
  require(full.try_send(3) == channel_status::closed, "a closed channel took a value");
}

void closing_races_sends() {
  for (const std::size_t capacity : {0, 1}) {
    channel<int> values(capacity);
    int sent = 0;
    int received = 0;
    parallel_invoke([&] { sent = int{values.send(1)} + int{values.send(1)}; },
                    [&] { values.close(); },
                    [&] {
                      while (values.receive()) ++received;
                    });
    require(sent == received, "a value was lost or doubled");
  }
}

void values_are_destroyed() {
  struct copied {
    const std::shared_ptr<int> share;
  };
  const auto shared = std::make_shared<int>();
  {
    channel<copied> values(2);
    values.send({shared}), values.send({shared}), values.receive();
  }
  require(shared.use_count() == 1, "a value was never destroyed");
}

void select_completes_one_case() {
  channel<int> one(1);
  channel<int> other(1);
  int sum = 0;
  const auto add = [&](std::optional<int> value) { sum += value.value_or(100); };
  require(!try_select(on_receive(one, add), on_receive(other, add)), "no case was ready");
  one.send(1), other.send(2);
  require(select(on_receive(one, add).when(false), on_receive(other, add)) == 1 && sum == 2,
          "select did not take the one enabled case");
  require(select(on_send(one, 5, [](bool) {}), on_send(other, 4, [](bool) {})) == 1,
          "select did not send to the one channel with room");
  select(on_receive(one, add), on_receive(other, add));
  require(sum == 3 || sum == 6, "select did not complete exactly one case");
  select(on_receive(one, add), on_receive(other, add));
  one.close();
  select(on_receive(one, add), on_receive(other, add));
  require(sum == 107, "a value was lost, or a closed channel was not ready");
}

void select_waits() {
  channel<int> in;
  channel<int> out;
  int sum = 0;
  const auto take_either = [&] {
    select(on_receive(in, [&](std::optional<int> value) { sum += *value; }),
           on_send(out, 2, [&](bool sent) { sum += sent ? 2 : 0; }));
  };
  parallel_invoke([&] { in.send(1); }, [&] { require(out.receive() == 2, "the value was wrong"); },
                  [&] {
                    for (int round = 0; round < 2; ++round) {
                      then_spoil(take_either);
                    }
                  });
  require(sum == 3, "select returned without completing a case");
  require(in.try_send(1) == channel_status::timed_out && !out.try_receive().value,
          "a case outlived its select");
}

void expired_select_leaves_nothing() {
  channel<int> values;
  then_spoil([&] {
    require(!select(moment, on_receive(values, [](std::optional<int>) {})),
            "select returned with no case ready");
  });
  require(values.try_send(1) == channel_status::timed_out, "a case outlived its select");
}

}  // namespace

contract message_contract() {
  return {
      {"messages arrive once, in order, from the sender asked for", &messages_keep_order},
      {"a receive takes only its own type and tag", &messages_match},
      {"a message that could never pass is an error", &impossible_messages_throw},
      {"a send waits to be received, and one that times out leaves nothing behind",
       &expired_messages_leave_nothing},
      {"a channel delivers each value once, in order", &channels_keep_order},
      {"a channel holds as many values as its capacity", &channels_keep_their_capacity},
      {"close ends every wait, and keeps what is buffered", &closing_ends_waits},
      {"a value arrives exactly when its send succeeds, though close races it",
       &closing_races_sends},
      {"what is left of a value is destroyed", &values_are_destroyed},
      {"select completes exactly one case that is ready and enabled", &select_completes_one_case},
      {"select waits until a case is ready", &select_waits},
      {"a select that times out takes nothing later", &expired_select_leaves_nothing}};
}

}  // namespace vms::cli
