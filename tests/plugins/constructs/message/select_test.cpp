#include <sys/mman.h>

#include <array>
#include <thread>

#include <vms/select.hpp>

#include "race.hpp"

namespace vms::test {
namespace {

VMS_SUITE(selects);

constexpr auto ignore = [](const auto& /*result*/) {};

TEST_P(selects, merge_channels_until_all_are_closed) {
  run([] {
    channel<int> numbers;
    channel<std::string> words(2);
    const vp counter([&] {
      for (int number = 1; number <= 50; ++number) numbers.send(number);
      numbers.close();
    });
    const vp speaker([&] {
      for (int count = 0; count < 20; ++count) words.send("ab");
      words.close();
    });
    int sum = 0;
    std::string text;
    std::array open{true, true};
    while (open[0] || open[1]) {
      select(on_receive(numbers,
                        [&](std::optional<int> got) {
                          open[0] = got.has_value();
                          sum += got.value_or(0);
                        })
                 .when(open[0]),
             on_receive(words, [&](const std::optional<std::string>& got) {
               open[1] = got.has_value();
               text += got.value_or("");
             }).when(open[1]));
    }
    EXPECT_EQ(sum, 1275);
    EXPECT_EQ(text.size(), 40);
  });
}

TEST_P(selects, give_up_and_leave_no_trace) {
  run([] {
    channel<int> both;
    EXPECT_FALSE(try_select(on_receive(both, ignore), on_send(both, 1, ignore)));
    EXPECT_FALSE(select(100us, on_receive(both, ignore), on_send(both, 1, ignore)));
    vp waiter([&](const std::stop_token& stop) {
      EXPECT_FALSE(select(stop, on_receive(both, ignore), on_send(both, 1, ignore)));
    });
    this_vp::yield();
    waiter.request_stop();
    waiter.join();
    EXPECT_EQ(both.try_send(1), channel_status::timed_out);
    EXPECT_EQ(both.try_receive().status, channel_status::timed_out);
  });
}

// Hazard 10, with selects on both sides, and plain receives among them.
TEST_P(selects, complete_exactly_one_case) {
  run([] {
    channel<parcel> left;
    channel<parcel> right(1);
    std::vector<ledger> sent(2);
    std::vector<ledger> received(3);
    std::vector<vp> receivers;
    receivers.reserve(received.size());
    for (int side = 0; side < 2; ++side) {
      receivers.emplace_back([&, side](const std::stop_token& stop) {
        const auto note = [&](std::optional<parcel> got) { received[side].push_back(**got); };
        for (int round = 0; !stop.stop_requested(); ++round) {
          select(side == 0 ? stop : brief(round), on_receive(left, note), on_receive(right, note));
        }
      });
    }
    receivers.emplace_back([&](const std::stop_token& stop) {
      while (const auto got = left.receive(stop).value) received[2].push_back(**got);
    });
    const auto produce = [&](int side) {
      offer_each(side * 100, 80, sent[side], [&](parcel&& value, const wait_limit& limit) {
        // NOLINTNEXTLINE(bugprone-use-after-move): only the chosen case moves.
        return select(limit, on_send(left, std::move(value), ignore),
                      on_send(right, std::move(value), ignore))
            .has_value();
      });
    };
    vp other(produce, 1);
    produce(0);
    other.join();
    receivers.clear();
    if (const auto last = right.try_receive().value) received[0].push_back(**last);
    EXPECT_EQ(merged(sent), merged(received));
  });
}

TEST_P(selects, lose_nothing_when_they_name_their_channels_in_opposite_orders) {
  run([] {
    constexpr int each = 300;
    std::array<channel<int>, 3> links;
    std::array<int, 6> totals{};
    std::vector<vp> all;
    all.reserve(6);
    for (int who = 0; who < 6; ++who) {
      all.emplace_back([&, who] {
        channel<int>& one = links.at(who % 3);
        channel<int>& other = links.at((who + 1 + who / 3) % 3);
        const auto add = [&](std::optional<int> value) { totals.at(who) += *value; };
        for (int round = 0; round < each; ++round) {
          who < 3 ? select(on_send(one, 1, ignore), on_send(other, 1, ignore))
                  : select(on_receive(other, add), on_receive(one, add));
        }
      });
    }
    for (vp& member : all) member.join();
    EXPECT_EQ(totals, (std::array{0, 0, 0, each, each, each}));
  });
}

TEST(select_choice, starves_no_ready_case) {
  vms::run(on_cores(1), [] {
    channel<int> closed;
    closed.close();
    std::array<int, 3> chosen{};
    for (int round = 0; round < 300; ++round) {
      ++chosen.at(select(on_receive(closed, ignore), on_receive(closed, ignore),
                         on_send(closed, 1, [](bool sent) { EXPECT_FALSE(sent); })));
    }
    EXPECT_GT(std::ranges::min(chosen), 60);
  });
}

TEST(select_choice, differs_among_threads_that_select_once) {
  const runtime started(on_cores(1));
  channel<int> left(64);
  channel<int> right(64);
  std::array<int, 2> taken{};
  for (int each = 0; each < 64; ++each) {
    std::thread([&] {
      ++taken.at(select(on_send(left, 1, ignore), on_send(right, 1, ignore)));
    }).join();
  }
  EXPECT_GT(std::ranges::min(taken), 8);
}

TEST_P(selects, favour_no_ready_case_for_the_idle_ones_before_it) {
  run([] {
    channel<int> closed;
    channel<int> idle;
    closed.close();
    std::array<int, 7> chosen{};
    for (int round = 0; round < 3000; ++round) {
      ++chosen.at(select(on_receive(closed, ignore), on_send(closed, 1, ignore),
                         on_receive(idle, ignore), on_send(idle, 1, ignore),
                         on_receive(closed, ignore).when(false), on_receive(closed, ignore),
                         on_receive(idle, ignore)));
    }
    for (const int ready : {0, 1, 5}) EXPECT_NEAR(chosen.at(ready), 1000, 150);
  });
}

TEST(select_misuse, is_named_and_the_channel_stays_usable) {
  vms::run([] {
    channel<int> unused(1);
    EXPECT_TRUE(
        throws<usage_error>([&] { select(on_receive(unused, ignore).when(false)); }, "every case"));
    EXPECT_TRUE(throws<deadlock_error>([&] { select(on_receive(unused, ignore)); }, "select"));
    unused.send(4);
    EXPECT_EQ(unused.receive(), 4);
  });
}

TEST(select_that_gave_up, leaves_a_closed_channel_alone) {
  vms::run(on_cores(1), [] {
    // On a page of its own, so that a late use of it is a fault.
    constexpr std::size_t size = sizeof(channel<int>);
    void* const page =
        mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    ASSERT_NE(page, MAP_FAILED);
    auto* const source = ::new (page) channel<int>;
    vp waiter([&](const std::stop_token& stop) {
      const this_vp::keep_thread until_it_waits;
      EXPECT_FALSE(select(stop, on_receive(*source, ignore)));
    });
    this_vp::yield();
    waiter.request_stop();
    source->close();
    std::destroy_at(source);
    munmap(page, size);
  });
}

}  // namespace
}  // namespace vms::test
