// Two VPs pass a counter back and forth over two rendezvous channels. The time is per message.
#include <vms/channel.hpp>
#include <vms/vp.hpp>

#include "../row.hpp"

#ifdef VMS_WITH_FIBER
#include <boost/fiber/fiber.hpp>
#include <boost/fiber/unbuffered_channel.hpp>
#endif

namespace vms::bench {
namespace {

constexpr int round_trips = 500'000;

void on_vms(trial& run) {
  run.on_vms([&] {
    int count = 0;
    run.measure(2.0 * round_trips, [&] {
      channel<int> ping(0);
      channel<int> pong(0);
      const vp partner([&] {
        while (const std::optional<int> ball = ping.receive()) pong.send(*ball + 1);
      });
      int ball = 0;
      for (int trip = 0; trip < round_trips; ++trip) {
        ping.send(ball);
        ball = *pong.receive();
      }
      ping.close();
      count = ball;
    });
    check(count == round_trips, "the counter made every round trip");
  });
}

#ifdef VMS_WITH_FIBER
// Both fibers stay on one thread whatever the cores, which is Boost.Fiber's fastest arrangement.
void on_fibers(trial& run) {
  int count = 0;
  run.measure(2.0 * round_trips, [&] {
    boost::fibers::unbuffered_channel<int> ping;
    boost::fibers::unbuffered_channel<int> pong;
    boost::fibers::fiber partner([&] {
      for (const int ball : ping) pong.push(ball + 1);
    });
    int ball = 0;
    for (int trip = 0; trip < round_trips; ++trip) {
      ping.push(ball);
      ball = pong.value_pop();
    }
    ping.close();
    partner.join();
    count = ball;
  });
  check(count == round_trips, "the counter made every round trip");
}
#endif

const bool added =
    add_row({"pingpong", on_vms, {go_peer("pingpong"), {"Boost.Fiber", VMS_IF_FIBER(on_fibers)}}});

}  // namespace
}  // namespace vms::bench
