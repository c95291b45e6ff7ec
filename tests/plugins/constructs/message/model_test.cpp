#include <rapidcheck.h>

#include <array>
#include <deque>

#include <vms/message.hpp>

#include "support/support.hpp"

namespace vms::test {
namespace {

/// A channel that nobody waits on.
struct model_channel {
  std::size_t capacity;
  std::deque<int> values{};
  bool closed = false;

  [[nodiscard]] bool can_send() const { return closed || values.size() < capacity; }
  [[nodiscard]] bool can_receive() const { return closed || !values.empty(); }

  channel_status send(int value) {
    if (!can_send()) return channel_status::timed_out;
    if (closed) return channel_status::closed;
    values.push_back(value);
    return channel_status::done;
  }
  channel_result<int> receive() {
    if (values.empty()) return {closed ? channel_status::closed : channel_status::timed_out, {}};
    const int oldest = values.front();
    values.pop_front();
    return {channel_status::done, oldest};
  }
};

void follow_channel_model(const std::vector<unsigned char>& steps, std::size_t capacity) {
  std::array<channel<int>, 2> real{channel<int>(capacity), channel<int>(2)};
  std::array<model_channel, 2> model{{{capacity}, {2}}};
  int value = 0;
  for (const unsigned step : steps) {
    const unsigned one = step % 2;
    const unsigned other = step / 2 % 2;
    const unsigned action = step / 4;
    ++value;
    if (action == 63) {
      real[one].close();
      model[one].closed = true;
    } else if (action % 3 == 0) {
      RC_ASSERT(real[one].try_send(value) == model[one].send(value));
    } else if (action % 3 == 1) {
      const channel_result<int> got = other == 0 ? real[one].try_receive() : real[one].receive(0s);
      const channel_result<int> expected = model[one].receive();
      RC_ASSERT((got.status == expected.status && got.value == expected.value));
    } else {
      const bool ready = model[one].can_send() || model[other].can_receive();
      const auto sent = [&](bool done) {
        RC_ASSERT(model[one].send(value) == (done ? channel_status::done : channel_status::closed));
      };
      const auto received = [&](std::optional<int> got) {
        RC_ASSERT((model[other].can_receive() && got == model[other].receive().value));
      };
      const auto chosen =
          select(0s, on_send(real[one], value, sent), on_receive(real[other], received));
      RC_ASSERT(chosen.has_value() == ready);
    }
  }
}

/// Sender i offers its number with the i-th tag. Each receive must take the one that the model's
/// list of waiting senders names: the oldest that fits.
void follow_mailbox_model(const std::vector<unsigned char>& tags,
                          const std::vector<unsigned char>& steps) {
  const vp_id home = this_vp::id();
  const auto tag_of = [&](std::size_t index) { return tag{tags[index] % 3}; };
  std::vector<vp> senders;
  std::vector<std::size_t> waiting;
  for (std::size_t index = 0; index < tags.size(); ++index) {
    senders.emplace_back([&, index](const std::stop_token& stop) {
      const this_vp::keep_thread until_it_waits;
      [[maybe_unused]] const bool taken = send({home, tag_of(index)}, index, stop);
    });
    this_vp::yield();  // On one core, the sender runs until it blocks.
    waiting.push_back(index);
  }
  for (const unsigned step : steps) {
    address from(tag{step % 3});
    if (step % 2 == 0 && !waiting.empty()) from.vp = senders[waiting[step % waiting.size()]].id();
    const auto expected = std::ranges::find_if(waiting, [&](std::size_t index) {
      return tag_of(index) == from.tag && (!from.vp || *from.vp == senders[index].id());
    });
    const std::optional<std::size_t> got = receive<std::size_t>(from, 0s);
    RC_ASSERT(got.has_value() == (expected != waiting.end()));
    if (!got) continue;
    RC_ASSERT(*got == *expected);
    waiting.erase(expected);
  }
}

TEST(message_model, channels_and_select_behave_as_queues) {
  runtime alive(on_cores(1));
  EXPECT_TRUE(rc::check([&](const std::vector<unsigned char>& steps, unsigned char capacity) {
    alive.run([&] { follow_channel_model(steps, capacity % 5); });
  }));
}

TEST(message_model, a_receive_takes_the_oldest_sender_that_fits) {
  runtime alive(on_cores(1));
  EXPECT_TRUE(rc::check(
      [&](const std::vector<unsigned char>& tags, const std::vector<unsigned char>& steps) {
        alive.run([&] { follow_mailbox_model(tags, steps); });
      }));
}

}  // namespace
}  // namespace vms::test
