#include <bitset>

#include <vms/condition_variable.hpp>

#include "each_mutex.hpp"
#include "model.hpp"

namespace vms::test {
namespace {

/// Nobody runs between an unlock and the retry that it causes, so barging serves in order too.
struct mutex_model : model {
  void step(actor& doer, int who, int choice) override {
    if (choice % 3 == 0) {
      require(doer.does([&](auto&) { return lock.try_lock(); }) == (holder < 0), "try_lock");
      if (holder < 0) holder = who;
    } else if (holder == who) {
      doer.does([&](auto&) { return lock.unlock(), true; });
      holder = blocked.empty() ? -1 : blocked.front();
      if (holder >= 0) blocked.pop_front();
    } else if (choice % 5 == 0) {
      require(doer.does([&](auto&) { return !!throws<usage_error>([&] { lock.unlock(); }, ""); }),
              "an unlock by a stranger");
    } else {
      doer.start([&](const std::stop_token& token) { return lock.lock(token); });
      if (holder >= 0) return blocked.push_back(who);
      holder = who;
    }
  }

  mutex lock;
  int holder = -1;
};

struct condition_model : model {
  void step(actor& doer, int who, int choice) override {
    if (choice % 6 == 0) {
      doer.does([&](auto&) { return changed.notify_all(), true; });
      blocked.clear();
    } else if (choice % 6 < 3) {
      doer.does([&](auto&) { return changed.notify_one(), true; });
      if (!blocked.empty()) blocked.pop_front();
    } else {
      doer.start([&](const std::stop_token& token) {
        std::unique_lock guard(lock);
        return changed.wait(guard, token) == wait_status::done;
      });
      blocked.push_back(who);
    }
  }

  mutex lock;
  condition_variable changed;
};

TEST(Model, MutexAndConditionVariable) {
  for (const char* plugin : mutex_plugins) {
    EXPECT_TRUE(follows<mutex_model>({plugin})) << plugin;
    EXPECT_TRUE(follows<condition_model>({plugin})) << plugin;
  }
}

TEST(Model, CheckedRefusesExactlyTheOrdersThatCloseACycle) {
  options chosen = on_cores(1);
  chosen.plugins = {"mutex=checked"};
  runtime started(chosen);
  EXPECT_TRUE(rc::check([&] {
    const std::vector<int> script = random_script();
    started.run([&] {
      constexpr int count = 6;
      std::array<mutex, count> locks;
      std::array<std::bitset<count>, count> reaches;
      for (int each = 0; each < count; ++each) reaches[each].set(each);
      for (const int line : script) {
        const int outer = line % count;
        const int inner = line / count % count;
        if (outer == inner) continue;
        const std::lock_guard guard(locks[outer]);
        const bool refused = throws<usage_error>([&] { locks[inner].lock(); }, "inversion");
        require(refused == reaches[inner][outer], "an inversion");
        if (refused) continue;
        locks[inner].unlock();
        for (auto& each : reaches) {
          if (each[outer]) each |= reaches[inner];
        }
      }
    });
  }));
}

}  // namespace
}  // namespace vms::test
