// For sanitizers, Valgrind and gdb: a correct program, and three faulty ones.
#include <csignal>
#include <mutex>
#include <string_view>
#include <vector>

#include <vms/blocking.hpp>
#include <vms/channel.hpp>
#include <vms/mutex.hpp>
#include <vms/spawn.hpp>
#include <vms/vp.hpp>

using namespace std::chrono_literals;

int correct() {
  vms::mutex lock;
  vms::channel<std::vector<int>> link;
  int sum = 0;
  vms::vp consumer([&] {
    while (const auto values = link.receive()) {
      const std::lock_guard guard(lock);
      sum += values->front();
    }
  });
  const auto produce = [&](int index) {
    try {
      if (index % 10 == 0) vms::this_vp::sleep_for(100us);
      throw std::vector{vms::blocking([] { return 1; })};
    } catch (const std::vector<int>& values) {
      link.send(values);
    }
    const std::lock_guard guard(lock);
    ++sum;
  };
  for (int round = 0; round < 2; ++round) vms::parallel_for(0, 50, produce, vms::grain{1});
  link.close();
  consumer.join();
  return sum == 200 ? 0 : 1;
}

[[gnu::noinline]] void wait_for_mail(vms::channel<int>& link) { link.receive(); }

int main(int /*argc*/, char** argv) {
  const std::string_view which = argv[1];
  return vms::run([&] {
    if (which == "correct") return correct();
    int shared = 0;
    if (which == "race") {
      const vms::vp one([&] { ++shared; });
      const vms::vp other([&] { ++shared; });
    } else if (which == "overrun") {
      vms::vp([&] {
        int values[4]{};
        vms::this_vp::sleep_for(1ms);
        shared = values[which.size() - 3];
      }).join();
    } else {
      vms::channel<int> link;
      const vms::vp waiter({.name = "postman"}, [&] {
        const vms::this_vp::keep_thread until_it_waits;
        wait_for_mail(link);
      });
      vms::this_vp::yield();
      std::raise(SIGTRAP);
    }
    return 0;
  });
}
