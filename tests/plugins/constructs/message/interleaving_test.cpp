// Lets vms::check choose the order of requests, time-outs and stops.
#include <vms/check.hpp>
#include <vms/message.hpp>

#include "race.hpp"

namespace vms::test {
namespace {

template <class F>
check_result search(F test) {
  check_options chosen;
  chosen.runs = sanitized() ? 100 : 500;
  return check(chosen, test);
}

// Hazard 10.
TEST(message_interleavings, a_send_races_a_select_a_time_out_and_a_close) {
  const check_result result = search([] {
    channel<int> left;
    channel<int> right(1);
    int sent_left = 0;
    int sent_right = 0;
    int received = 0;
    const auto add = [&](std::optional<int> got) { received += got.value_or(0); };
    {
      const vp plain([&] { sent_left = left.send(1, 1ms) == channel_status::done ? 1 : 0; });
      const vp choosy([&](const std::stop_token& stop) {
        const auto note = [&](bool sent) { sent_right = sent ? 2 : 0; };
        select(stop, on_send(left, 2, note), on_send(right, 2, note));
      });
      const vp closer([&] { left.close(); });
      select(1ms, on_receive(left, add), on_receive(right, add));
    }
    add(right.try_receive().value);
    return sent_left + sent_right == received;
  });
  EXPECT_TRUE(result) << result.report();
}

TEST(message_interleavings, a_send_races_its_receiver_giving_up_and_ending) {
  const check_result result = search([] {
    bool sent = false;
    std::optional<int> received;
    vp receiver([&, home = this_vp::id()] { received = receive<int>(home, 1ms); });
    try {
      sent = send(receiver.id(), 1, 1ms);
    } catch (const usage_error& error) {
      EXPECT_TRUE(contains(error.what(), "has ended"));
    }
    receiver.join();
    return sent == received.has_value();
  });
  EXPECT_TRUE(result) << result.report();
}

TEST(message_interleavings, select_chooses_as_tokens_of_version_1_expect) {
  std::string choices;
  const check_result result = check({.replay = "v1-000gqmo1v3pggpsk30-smqjlhue"}, [&] {
    channel<int> closed;
    channel<int> idle;
    closed.close();
    const auto nothing = [](std::optional<int> /*got*/) {};
    for (int round = 0; round < 30; ++round) {
      choices += std::to_string(select(on_receive(closed, nothing), on_receive(closed, nothing),
                                       on_receive(idle, nothing), on_receive(closed, nothing),
                                       on_receive(idle, nothing)));
    }
  });
  EXPECT_TRUE(result) << result.report();
  EXPECT_EQ(choices, "003313013331000030133300330303");
}

TEST(message_interleavings, a_reliance_on_the_order_of_senders_is_found) {
  const check_result result = search([] {
    const vp_id home = this_vp::id();
    const vp first([home] { send(home, 1); });
    const vp second([home] { send(home, 2); });
    const int earlier = receive<int>();
    return earlier < receive<int>();
  });
  EXPECT_TRUE(contains(result.failure, "returned false"));
}

}  // namespace
}  // namespace vms::test
