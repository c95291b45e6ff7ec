#include <mutex>

#include <vms/condition_variable.hpp>
#include <vms/implementation.hpp>
#include <vms/mutex.hpp>

#include "tested.hpp"

namespace vms::test {

// What a program loads lasts for its process.
TEST(DISABLED_scenario, loads_a_new_interface) {
  const std::string path = TEST_PLUGINS "/gadget.unruly.so";
  gadget::state object;
  run(on_cores(2), [&] {
    EXPECT_TRUE(throws<plugin_error>([&] { answer_of(object); }, "no gadget plugin"));
    load_plugin(path + ":answer=7");
    EXPECT_EQ(answer_of(object), 7);
    load_plugin(path + ":answer=7");
    EXPECT_TRUE(throws<usage_error>([&] { load_plugin(path); }, "already uses"));
    EXPECT_TRUE(throws<plugin_error>([] { load_plugin("scheduler=fifo"); }, "is a scheduler"));
  });
  EXPECT_EQ(run([&] { return answer_of(object); }), 7);
  load_plugin(path + ":answer=8");
  EXPECT_EQ(run([&] { return answer_of(object); }), 8);
  EXPECT_EQ(run(finding_test_plugins(1, {"gadget=unruly"}), [&] { return answer_of(object); }), 1);
}

TEST(DISABLED_scenario, checks_two_mutexes_only) {
  const auto invert = [](mutex& one, mutex& other) {
    for (const auto& [first, second] : {std::pair(&one, &other), std::pair(&other, &one)}) {
      const std::lock_guard outer(*first);
      const std::lock_guard inner(*second);
    }
  };
  run(on_cores(2), [&] {
    std::array<mutex, 2> plain;
    invert(plain[0], plain[1]);  // From here on, the fast path is in use.
    const implementation checked("mutex=checked");
    mutex one(checked);
    mutex other(checked);
    EXPECT_TRUE(throws<usage_error>([&] { invert(one, other); }, "order"));
    invert(plain[0], plain[1]);
  });
}

TEST(loading, happens_while_the_program_runs) {
  for (const char* scenario : {"loads_a_new_interface", "checks_two_mutexes_only"}) {
    const outcome result = apart(scenario);
    EXPECT_EQ(result.status, 0) << result.out << result.err;
  }
}

TEST(loading, gives_single_objects_their_own_implementation_in_every_runtime) {
  gadget::state usual;
  gadget::state special;
  const implementation nine(TEST_PLUGINS "/gadget.unruly.so:answer=9");
  nine.adopt<gadget>(special);
  EXPECT_TRUE(throws<usage_error>([&] { const mutex wrong(nine); }, "does not implement mutex"));
  EXPECT_EQ(run([&] { return answer_of(special); }), 9);
  for (const lock_mode mode : {lock_mode::object, lock_mode::global}) {
    options chosen = finding_test_plugins(2);
    chosen.master_lock = mode;
    run(chosen, [&] {
      for (int round = 0; round < 2; ++round) {
        EXPECT_EQ(answer_of(usual), 1);
        EXPECT_EQ(answer_of(special), 9);
      }
    });
  }
}

TEST(loading, a_fifo_mutex_among_barging_ones) {
  const auto barges = [](mutex& lock) {
    lock.lock();
    const vp waiter([&] {
      const this_vp::keep_thread until_it_waits;
      lock.lock(), lock.unlock();
    });
    this_vp::yield();
    lock.unlock();
    return lock.try_lock() && (lock.unlock(), true);
  };
  mutex usual;
  mutex fair(implementation("mutex=fifo"));
  EXPECT_TRUE(run(on_cores(1), [&] { return barges(usual); }));
  EXPECT_FALSE(run(on_cores(1), [&] { return barges(fair); }));

  int turn = 0;
  condition_variable changed;
  run(on_cores(4), [&] {
    std::vector<vp> players;
    while (players.size() < 4) {
      players.emplace_back([&, own = static_cast<int>(players.size())] {
        for (int round = 0; round < 200; ++round) {
          std::unique_lock guard(fair);
          changed.wait(guard, [&] { return turn % 4 == own; });
          ++turn;
          changed.notify_all();
        }
      });
    }
  });
  EXPECT_EQ(turn, 800);
}

}  // namespace vms::test
