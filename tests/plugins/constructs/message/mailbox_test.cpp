#include <dlfcn.h>

#include <thread>

#include <vms/message.hpp>

#include "library.hpp"
#include "race.hpp"

namespace vms::test {
namespace {

VMS_SUITE(messages);

TEST_P(messages, are_picked_by_sender_type_and_tag) {
  run([] {
    const vp_id home = this_vp::id();
    const vp first([home] { send(home, 1); });
    const vp second([home] { send(home, 2); });
    const vp tagged([home] { send({home, tag{7}}, 3); });
    const vp text([home] { send(home, std::string("four")); });
    EXPECT_EQ(receive<std::string>(), "four");
    EXPECT_EQ(receive<int>(second.id()), 2);
    const envelope<int> untagged = receive_envelope<int>();
    EXPECT_EQ(untagged.value, 1);
    EXPECT_EQ(untagged.sender, first.id());
    EXPECT_EQ(receive<int>(tag{7}), 3);
  });
}

TEST_P(messages, reach_a_server_and_come_back) {
  run([] {
    const vp server([](const std::stop_token& stop) {
      while (auto asked = receive_envelope<parcel>({}, stop)) {
        send(asked->sender, *asked->value + 1);
      }
    });
    const auto ask = [&] {
      for (int number = 0; number < 20; ++number) {
        send(server.id(), std::make_unique<int>(number));
        EXPECT_EQ(receive<int>(server.id()), number + 1);
      }
    };
    std::vector<vp> clients(5);
    for (vp& each : clients) each = vp(ask);
  });
}

TEST_P(messages, fail_when_the_peer_ends) {
  run([] {
    vp brief_life([] { this_vp::yield(); });
    const auto fail_both_ways = [id = brief_life.id()] {
      parcel value = std::make_unique<int>();
      vp listener([id] { EXPECT_TRUE(throws<usage_error>([id] { receive<int>(id); }, "ended")); });
      EXPECT_TRUE(throws<usage_error>([&] { send(id, std::move(value)); }, "has ended"));
      EXPECT_NE(value, nullptr);
    };
    fail_both_ways();
    brief_life.join();
    fail_both_ways();
  });
}

// Hazard 10.
TEST_P(messages, arrive_exactly_when_their_send_succeeds) {
  run([] {
    ledger sent;
    ledger received;
    vp receiver([&, home = this_vp::id()](const std::stop_token& stop) {
      for (int round = 0; !stop.stop_requested(); ++round) {
        const auto got = receive<parcel>(round % 2 == 0 ? address(home) : address(), brief(round));
        if (got) received.push_back(**got);
      }
    });
    offer_each(0, 100, sent, [&](parcel&& value, const wait_limit& limit) {
      return send(receiver.id(), std::move(value), limit);
    });
    receiver.request_stop();
    receiver.join();
    EXPECT_EQ(sent, received);
  });
}

TEST(messages_of_threads, go_both_ways_and_fail_when_the_thread_ends) {
  runtime alive(on_cores(2));
  vp partner([] {
    const envelope<int> asked = receive_envelope<int>();
    send(asked.sender, asked.value + 1);
    EXPECT_TRUE(throws<usage_error>([&] { receive<int>(asked.sender); }, "has ended"));
  });
  std::thread([&] {
    send(partner.id(), 1);
    EXPECT_EQ(receive<int>(partner.id()), 2);
  }).join();
  partner.join();
}

TEST(message_misuse, is_named) {
  vms::run([] {
    const vp_id home = this_vp::id();
    EXPECT_TRUE(throws<usage_error>([&] { send(home, 1); }, "itself"));
    EXPECT_TRUE(throws<usage_error>([&] { receive<int>(home); }, "itself"));
    EXPECT_TRUE(throws<usage_error>([] { send(tag{1}, 1); }, "no VP"));
    EXPECT_THROW(send(vp_id{}, 1), usage_error);
    EXPECT_THROW(receive<int>(vp_id{}), usage_error);
    EXPECT_TRUE(throws<deadlock_error>([] { receive<int>(); }, "message.receive"));

    vp wrong({.name = "wrong"}, [home] { send(home, 1.5); });
    EXPECT_TRUE(throws<usage_error>([&] { receive<int>(wrong.id()); }, "\"wrong\" sends double"));
    EXPECT_TRUE(throws<usage_error>([&] { wrong.join(); }, "receives int"));
  });
}

// Hazard 29.
TEST(message_types, match_across_libraries_that_hide_their_symbols) {
  void* const library = dlopen(LIBRARY, RTLD_NOW | RTLD_LOCAL);
  ASSERT_NE(library, nullptr) << dlerror();
  const auto answer =
      reinterpret_cast<decltype(&answer_greeting)>(dlsym(library, "answer_greeting"));
  vms::run([answer] {
    const vp other(answer, this_vp::id());
    send(other.id(), greeting{"hello"});
    EXPECT_EQ(receive<greeting>().text, "hello to you");
    EXPECT_THROW(answer(this_vp::id()), usage_error);
  });
}

}  // namespace
}  // namespace vms::test
