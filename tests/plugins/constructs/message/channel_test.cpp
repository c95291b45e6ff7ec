#include <deque>

#include <vms/channel.hpp>

#include "race.hpp"

namespace vms::test {
namespace {

VMS_SUITE(channels);

TEST_P(channels, keep_order_at_every_capacity) {
  run([] {
    for (const std::size_t capacity : {0, 1, 7}) {
      channel<int> numbers(capacity);
      const vp producer([&] {
        for (int number = 0; number < 100; ++number) EXPECT_TRUE(numbers.send(number));
        numbers.close();
      });
      int expected = 0;
      while (const std::optional<int> number = numbers.receive()) EXPECT_EQ(*number, expected++);
      EXPECT_EQ(expected, 100);
    }
  });
}

TEST_P(channels, close_fails_waiters_and_leaves_their_values) {
  run([] {
    channel<parcel> full(1);
    channel<parcel> empty;
    full.send(std::make_unique<int>(1));
    vp sender([&] {
      parcel value = std::make_unique<int>(2);
      EXPECT_FALSE(full.send(std::move(value)));
      EXPECT_NE(value, nullptr);  // NOLINT(bugprone-use-after-move)
    });
    vp receiver([&] { EXPECT_FALSE(empty.receive()); });
    this_vp::yield();
    full.close();
    empty.close();
    sender.join();
    receiver.join();
    EXPECT_EQ(**full.receive(), 1);
    EXPECT_EQ(full.receive(1h).status, channel_status::closed);
  });
}

TEST_P(channels, waits_end_on_a_time_out_or_a_stop) {
  run([] {
    channel<int> silent;
    EXPECT_EQ(silent.send(1, 100us), channel_status::timed_out);
    EXPECT_EQ(silent.receive(100us).status, channel_status::timed_out);
    const vp waiter([&](const std::stop_token& stop) {
      EXPECT_EQ(silent.receive(stop).status, channel_status::stopped);
      EXPECT_EQ(silent.send(1, {1h, stop}), channel_status::stopped);
    });
    this_vp::yield();
  });
}

// Hazard 10.
TEST_P(channels, a_value_arrives_exactly_when_its_send_succeeds) {
  run([] {
    for (const std::size_t capacity : {0, 2}) {
      channel<parcel> shared(capacity);
      std::vector<ledger> sent(3);
      std::vector<ledger> received(2);
      std::vector<vp> all;
      all.reserve(5);
      for (int side = 0; side < 3; ++side) {
        all.emplace_back([&, side](const std::stop_token& stop) {
          offer_each(side * 100, 60, sent[side], [&](parcel&& value, const wait_limit& limit) {
            return shared.send(std::move(value), side == 2 ? stop : limit) == channel_status::done;
          });
          if (side == 0) shared.close();
        });
      }
      for (ledger& own : received) {
        all.emplace_back([&] {
          for (int round = 0;; ++round) {
            const channel_result<parcel> got = shared.receive(brief(round));
            if (got.status == channel_status::closed) return;
            if (got.value) own.push_back(**got.value);
            if (round == 10) all[2].request_stop();
          }
        });
      }
      for (const int index : {3, 4, 0, 1, 2}) all[index].join();
      EXPECT_EQ(merged(sent), merged(received));
    }
  });
}

TEST_P(channels, work_between_a_plain_thread_and_a_vp) {
  runtime alive(configured());
  channel<int> questions;
  channel<int> answers;
  const vp doubler([&] {
    while (const std::optional<int> number = questions.receive()) answers.send(*number * 2);
  });
  for (int number = 0; number < 10; ++number) {
    questions.send(number);
    EXPECT_EQ(answers.receive(), number * 2);
  }
  questions.close();
}

TEST_P(channels, may_be_destroyed_by_the_receiver_at_once) {
  run([] {
    for (int round = 0; round < 50; ++round) {
      auto result = std::make_unique<channel<int>>(round % 2);
      const vp worker([round, &to = *result] { to.send(round); });
      EXPECT_EQ(result->receive(1h).value, round);
      result.reset();
    }
  });
}

// Hazard 11.
TEST(channel_on_one_core, endless_exchange_starves_nobody) {
  vms::run(on_cores(1), [] {
    channel<int> ball;
    const vp thrower([&] {
      while (ball.send(0)) continue;
    });
    const vp catcher([&] {
      while (ball.receive()) continue;
    });
    EXPECT_TRUE(this_vp::sleep_for(1ms));
    this_vp::yield();
    ball.close();
  });
}

TEST(channel_values, of_any_kind_travel_and_are_destroyed) {
  struct alignas(128) wide {
    int number;
  };
  vms::run(on_cores(1), [] {
    const auto counted = std::make_shared<int>();
    {
      channel<std::shared_ptr<int>> left_over(3);
      for (int copies = 0; copies < 3; ++copies) left_over.send(counted);
      left_over.receive();
      left_over.send(counted);
      EXPECT_EQ(counted.use_count(), 4);
    }
    EXPECT_EQ(counted.use_count(), 1);

    channel<std::deque<int>> move_may_throw(1);
    std::deque<int> kept{3};
    move_may_throw.send({1, 2});
    EXPECT_EQ(move_may_throw.try_send(std::move(kept)), channel_status::timed_out);
    EXPECT_EQ(kept.size(), 1);  // NOLINT(bugprone-use-after-move)
    EXPECT_EQ(move_may_throw.receive(), (std::deque{1, 2}));

    channel<wide> aligned(1);
    aligned.send({7});
    EXPECT_EQ(aligned.receive()->number, 7);

    channel<std::string> converted(1);
    converted.send("text");
    EXPECT_EQ(converted.receive(), "text");
  });
}

TEST(channel_misuse, is_named) {
  EXPECT_TRUE(throws<usage_error>([] { channel<int>(static_cast<std::size_t>(-1)); }, "negative"));
  const auto wait_alone = [] { channel<int>().receive(); };
  EXPECT_TRUE(throws<deadlock_error>([&] { vms::run(wait_alone); }, "channel.receive"));
}

}  // namespace
}  // namespace vms::test
