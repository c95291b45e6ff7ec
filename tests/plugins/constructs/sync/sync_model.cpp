#include <vms/barrier.hpp>
#include <vms/future.hpp>
#include <vms/latch.hpp>
#include <vms/once.hpp>
#include <vms/semaphore.hpp>
#include <vms/shared_mutex.hpp>
#include <vms/transaction.hpp>

#include "model.hpp"

namespace vms::test {
namespace {

struct shared_mutex_model : model {
  enum mode { none, reads, writes };

  void step(actor& doer, int who, int choice) override {
    const bool exclusive = choice % 3 == 0;
    wants[who] = exclusive ? writes : reads;
    if (const mode held = std::exchange(holds[who], none); held != none) {
      doer.does([&](auto&) { return held == writes ? lock.unlock() : lock.unlock_shared(), true; });
    } else if (choice % 4 == 0) {
      const bool got =
          doer.does([&](auto&) { return exclusive ? lock.try_lock() : lock.try_lock_shared(); });
      require(got == (blocked.empty() && fits(who)), "try_lock");
      if (got) holds[who] = wants[who];
    } else {
      doer.start([this, exclusive](const std::stop_token& token) {
        return exclusive ? lock.lock(token) : lock.lock_shared(token);
      });
      blocked.push_back(who);
    }
    after_cancel(who);
  }
  void after_cancel(int /*who*/) override {
    for (; !blocked.empty() && fits(blocked.front()); blocked.pop_front()) {
      holds[blocked.front()] = wants[blocked.front()];
    }
  }
  [[nodiscard]] bool fits(int who) const {
    const mode strongest = std::ranges::max(holds);
    return strongest == none || (strongest == reads && wants[who] == reads);
  }

  shared_mutex lock;
  std::array<mode, actor_count> holds{};
  std::array<mode, actor_count> wants{};
};

struct semaphore_model : model {
  void step(actor& doer, int who, int choice) override {
    if (choice % 4 == 0) {
      doer.does([&](auto&) { return permits.release(choice % 3), true; });
      count += choice % 3;
    } else if (choice % 4 == 1) {
      require(doer.does([&](auto&) { return permits.try_acquire(); }) == (count > 0), "the count");
      count = std::max(count - 1, 0);
    } else {
      doer.start([&](const std::stop_token& token) { return permits.acquire(token); });
      blocked.push_back(who);
    }
    for (; count > 0 && !blocked.empty(); --count) blocked.pop_front();
  }

  int count = 2;
  counting_semaphore<> permits{count};
};

struct latch_model : model {
  void step(actor& doer, int who, int choice) override {
    if (const int by = std::min(choice % 3, count); choice % 2 == 0) {
      count -= by;
      require(
          doer.does([&](auto&) { return gate.count_down(by), gate.try_wait(); }) == (count == 0),
          "the count");
    } else {
      doer.start([&](const std::stop_token& token) { return gate.wait(token); });
      blocked.push_back(who);
    }
    if (count == 0) blocked.clear();
  }

  int count = 9;
  latch gate{count};
};

struct barrier_model : model {
  void step(actor& doer, int who, int choice) override {
    if (choice % 20 == 0 && expected > 1) {
      doer.does([&](auto&) { return gate.arrive_and_drop(), true; });
      --expected;
    } else if (choice % 3 == 0) {
      doer.does([&](auto&) { return static_cast<void>(gate.arrive()), true; });
    } else {
      doer.start([&](const std::stop_token& token) { return gate.arrive_and_wait(token); });
      blocked.push_back(who);
    }
    if (--missing == 0) {
      missing = expected;
      blocked.clear();
      ++phases;
    }
    require(completions == phases, "the number of phases");
  }
  void after_cancel(int /*who*/) override { ++missing; }

  int expected = 4;
  int missing = expected;
  int phases = 0;
  std::atomic<int> completions{0};
  barrier<std::function<void()>> gate{expected, [this] { ++completions; }};
};

struct future_model : model {
  void step(actor& doer, int who, int choice) override {
    if (choice % 10 == 0) {
      const bool refused = doer.does(
          [&](auto&) { return !!throws<usage_error>([&] { source.set_value(); }, "already"); });
      require(refused == std::exchange(is_set, true), "which setter wins");
    } else {
      doer.start([&](const std::stop_token& token) { return result.wait(token); });
      blocked.push_back(who);
    }
    if (is_set) blocked.clear();
  }

  promise<void> source;
  future<void> result = source.get_future();
  bool is_set = false;
};

/// For constructs that call a function. Its caller stays inside until another actor opens
/// `way_out`.
struct section_model : model {
  void step(actor& doer, int who, int choice) override {
    if (choice % 3 == 0 && !blocked.empty()) {
      const int leaver = blocked.front();
      blocked.pop_front();
      left(choice);
      doer.does([&](auto&) { return way_out[leaver].release(), true; });
    } else {
      doer.start([this, who](const std::stop_token& token) {
        bool let_out = true;
        return enter(token,
                     [&] {
                       inside = who;
                       let_out = way_out[who].acquire(token);
                       inside = -1;
                       return let_out;
                     }) &&
               let_out;
      });
      if (!is_over) blocked.push_back(who);
    }
    after_cancel(who);
  }
  void after_cancel(int /*who*/) override {
    require(inside == (blocked.empty() ? -1 : blocked.front()), "who is inside");
  }
  virtual bool enter(const std::stop_token& token, const std::function<bool()>& stay) = 0;
  virtual void left(int /*choice*/) {}

  struct door : binary_semaphore {
    door() : binary_semaphore(0) {}
  };
  std::array<door, actor_count> way_out;
  std::atomic<int> inside{-1};
  std::atomic<bool> is_over{false};
};

struct transaction_model : section_model {
  bool enter(const std::stop_token& token, const std::function<bool()>& stay) override {
    return transaction("outer", token, [&] {
      transaction("outer", [] {});
      transaction("inner", stay);
    });
  }
};

struct once_model : section_model {
  bool enter(const std::stop_token& token, const std::function<bool()>& stay) override {
    try {
      return call_once(flag, token, [&] {
        if (!stay() || !is_over) throw std::range_error("not yet");
      });
    } catch (const std::range_error&) {
      return true;
    }
  }
  void left(int choice) override {
    is_over = choice % 5 == 0;
    if (is_over) blocked.clear();
  }

  once_flag flag;
};

TEST(Model, SharedMutex) { EXPECT_TRUE(follows<shared_mutex_model>()); }
TEST(Model, Semaphore) { EXPECT_TRUE(follows<semaphore_model>()); }
TEST(Model, Latch) { EXPECT_TRUE(follows<latch_model>()); }
TEST(Model, Barrier) { EXPECT_TRUE(follows<barrier_model>()); }
TEST(Model, Future) { EXPECT_TRUE(follows<future_model>()); }
TEST(Model, Transaction) { EXPECT_TRUE(follows<transaction_model>()); }
TEST(Model, Once) { EXPECT_TRUE(follows<once_model>()); }

}  // namespace
}  // namespace vms::test
