// VPs that work together as goroutines do. go/everyday has the same shapes.
#include <algorithm>
#include <numeric>
#include <shared_mutex>

#include <vms/channel.hpp>
#include <vms/latch.hpp>
#include <vms/select.hpp>
#include <vms/shared_mutex.hpp>
#include <vms/vp.hpp>

#include "../row.hpp"
#include "../work.hpp"

namespace vms::bench {
namespace {

using number = std::uint64_t;
constexpr std::size_t capacity = 64;

/// Returns the sum of what `body(index)` returns in each of `count` VPs.
template <class Body>
number sum_of_vps(int count, const Body& body) {
  std::vector<number> results(static_cast<std::size_t>(count));
  std::vector<vp> all;
  all.reserve(results.size());
  for (int index = 0; index < count; ++index)
    all.emplace_back([&, index] { results[index] = body(index); });
  for (vp& each : all) each.join();
  return std::accumulate(results.begin(), results.end(), number{0});
}

/// Four senders and four receivers. An operation is one value.
void crowded_channel(trial& run, int /*task_ns*/) {
  constexpr number each = 100'000;
  run.measure(4 * each, [] {
    channel<number> values(capacity);
    const number total = sum_of_vps(8, [&](int index) {
      number sum = 0;
      for (number at = 0; at < each; ++at) {
        if (index < 4) {
          values.send(number{1});
        } else {
          sum += *values.receive();
        }
      }
      return sum;
    });
    check(total == 4 * each, "the values received");
  });
}

/// One VP hands jobs to four workers.
void pool(trial& run, int task_ns) {
  const int steps = steps_in(task_ns);
  const int count = 20'000'000 / (steps + 100);
  run.measure(count, [&] {
    channel<number> jobs(capacity);
    const number total = sum_of_vps(5, [&](int index) {
      number sum = 0;
      if (index == 0) {
        for (int job = 0; job < count; ++job) jobs.send(number{1});
        jobs.close();
      } else {
        while (const auto job = jobs.receive()) sum += work(*job, steps);
      }
      return sum;
    });
    check(total == work(1, steps) * static_cast<number>(count), "the jobs' results");
  });
}

/// A source and four stages. An operation is one item, through all of them.
void stages(trial& run, int task_ns) {
  const int steps = steps_in(task_ns);
  const int count = 5'000'000 / (steps + 100) + 200;
  run.measure(count, [&] {
    std::array<channel<number>, 4> links{channel<number>(capacity), channel<number>(capacity),
                                         channel<number>(capacity), channel<number>(capacity)};
    const number total = sum_of_vps(5, [&](int index) {
      number sum = 0;
      if (index == 0) {
        for (int item = 0; item < count; ++item) links[0].send(number{1});
      } else {
        while (const auto item = links[index - 1].receive()) {
          const number result = work(*item, steps);
          if (index == 4) {
            sum += result;
          } else {
            links[index].send(result);
          }
        }
      }
      if (index != 4) links[index].close();
      return sum;
    });
    check(total == work(1, 4 * steps) * static_cast<number>(count), "the items' results");
  });
}

/// Eight VPs each fill one of two channels of their own, and select on both.
void selects(trial& run, int /*task_ns*/) {
  constexpr number each = 50'000;
  run.measure(8 * each, [] {
    const number total = sum_of_vps(8, [](int /*index*/) {
      channel<number> even(1);
      channel<number> odd(1);
      number sum = 0;
      const auto add = [&](std::optional<number> value) { sum += *value; };
      for (number at = 0; at < each; ++at) {
        (at % 2 == 0 ? even : odd).send(number{1});
        select(on_receive(even, add), on_receive(odd, add));
      }
      return sum;
    });
    check(total == 8 * each, "the values selected");
  });
}

/// Two VPs take turns, and each receive has a time-out that does not fire.
void time_outs(trial& run, int /*task_ns*/) {
  constexpr number each = 100'000;
  run.measure(2 * each, [] {
    std::array<channel<number>, 2> to{channel<number>(1), channel<number>(1)};
    to[0].send(number{1});
    const number total = sum_of_vps(2, [&](int index) {
      number sum = 0;
      for (number at = 0; at < each; ++at) {
        sum += to[index].receive(std::chrono::seconds(10)).value.value_or(0);
        to[1 - index].send(number{1});
      }
      return sum;
    });
    check(total == 2 * each, "the values received in time");
  });
}

void readers(trial& run, int /*task_ns*/) {
  constexpr number each = 500'000;
  run.measure(8 * each, [] {
    shared_mutex guard;
    const volatile number shared = 1;
    const number total = sum_of_vps(8, [&](int /*index*/) {
      number sum = 0;
      for (number at = 0; at < each; ++at) {
        const std::shared_lock reading(guard);
        sum += shared;
      }
      return sum;
    });
    check(total == 8 * each, "the values read");
  });
}

/// An operation is one VP's start, wait and end.
void meeting(trial& run, int /*task_ns*/) {
  constexpr int count = 25'000;
  constexpr int rounds = 4;
  run.measure(count * rounds, [] {
    for (int round = 0; round < rounds; ++round) {
      latch all(count);
      const auto meet = [&](int /*index*/) { return all.arrive_and_wait(), number{1}; };
      check(sum_of_vps(count, meet) == count, "the VPs that met");
    }
  });
}

bool add_shape(const std::string& shape, void (*body)(trial&, int), int task_ns = 0) {
  return add_row({task_ns != 0 ? sized(shape, task_ns) : shape,
                  [=](trial& run) { run.on_vms([&] { body(run, task_ns); }); },
                  {go_peer("everyday", shape, task_ns)},
                  false});
}

const bool added = [] {
  for (const int length : task_lengths) {
    add_shape("pool", pool, length);
    add_shape("stages", stages, length);
  }
  return add_shape("channel", crowded_channel) && add_shape("select", selects) &&
         add_shape("timeout", time_outs) && add_shape("readers", readers) &&
         add_shape("latch", meeting);
}();

}  // namespace
}  // namespace vms::bench
