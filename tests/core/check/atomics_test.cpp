#include <latch>
#include <random>
#include <set>
#include <thread>

#include <vms/channel.hpp>
#include <vms/check.hpp>

#include "base/biased_lock.hpp"
#include "lock_free.hpp"
#include "support/support.hpp"

void vms::core::heavy_fence() noexcept { std::atomic_thread_fence(std::memory_order_seq_cst); }

namespace vms::test {

using lock_free::together;

TEST(atomics, show_classic_bugs_within_1000_runs_and_replay_them) {
  for (const auto& entry : lock_free::all) {
    for (const auto strategy : {check_strategy::mixed, check_strategy::exhaustive}) {
      SCOPED_TRACE(entry.first);
      const auto faulty = [&] { entry.second(false); };
      const check_result found = check({.strategy = strategy}, faulty);
      ASSERT_TRUE(contains(found.failure, "an invariant is broken")) << found.report();
      EXPECT_EQ(check({.replay = found.token}, faulty).failure, found.failure);
      const check_result corrected =
          check({.runs = 100, .strategy = strategy}, [&] { entry.second(true); });
      EXPECT_TRUE(corrected) << corrected.report();
    }
  }
}

TEST(atomics, are_reported_with_the_preemption_that_matters) {
  const std::string report = check({}, [] { lock_free::lost_update(false); }).report();
  EXPECT_TRUE(contains(report, "store (1) at ")) << report;
  EXPECT_TRUE(contains(report, "lock_free.hpp:"));
  EXPECT_TRUE(contains(report, "--> preemption"));
  EXPECT_EQ(report.find("--> preemption"), report.rfind("--> preemption")) << report;
  EXPECT_FALSE(contains(report, "include/")) << report;
}

TEST(atomics, may_be_spun_and_waited_on) {
  for (const auto strategy : {check_strategy::mixed, check_strategy::exhaustive}) {
    const check_result result = check({.runs = 100, .strategy = strategy}, [] {
      std::atomic<int> stage = 0;
      std::latch done(1);
      together(
          [&] {
            while (stage == 0) {
            }
            stage.wait(1);
            done.count_down();
          },
          [&] { stage = 1, this_vp::sleep_for(1h), stage = 2, stage.notify_all(); },
          [&] { done.wait(); });
    });
    EXPECT_TRUE(result) << result.report();
  }
}

TEST(atomics, that_are_never_notified_get_a_note) {
  const check_result result = check({.runs = 5}, [] {
    std::atomic<int> stage = 0;
    together([&] { stage.wait(0); }, [&] { this_vp::sleep_for(1h), stage = 1; });
  });
  EXPECT_TRUE(contains(result.report(), "a missing notify is not seen"));
}

TEST(atomics, that_nobody_sets_are_a_livelock) {
  const check_result result = check({.max_steps = 500}, [] {
    for (const std::atomic<bool> set = false; !set;) {
    }
  });
  EXPECT_TRUE(contains(result.failure, "polls or spins"));
}

TEST(reduction, covers_six_vps_that_share_nothing_in_one_run) {
  const check_result result = check({.strategy = check_strategy::exhaustive}, [] {
    const auto alone = [] {
      mutex own;
      const std::lock_guard held(own);
      ++std::atomic<int>();
    };
    const std::array all{vp(alone), vp(alone), vp(alone), vp(alone), vp(alone), vp(alone)};
  });
  EXPECT_TRUE(result.exhausted) << result.report();
  EXPECT_EQ(result.runs, 1);
  EXPECT_TRUE(contains(result.report(), "every schedule"));
  EXPECT_TRUE(contains(result.report(), "weak-memory outcomes are not explored"));
}

/// A few VPs, each with a few operations. Its outcome is all that they saw.
class random_program {
 public:
  explicit random_program(unsigned seed) {
    std::minstd_rand dice(seed * 7919 + 1);
    scripts_.resize(2 + dice() % 2);
    for (auto& script : scripts_) {
      script.resize(1 + dice() % (5 - scripts_.size()));
      for (unsigned& each : script) each = static_cast<unsigned>(dice() >> 8U);
    }
  }

  [[nodiscard]] std::set<std::string> outcomes(check_strategy strategy, int preemptions) const {
    std::set<std::string> found;
    const check_result result =
        check({.runs = 1'000'000, .strategy = strategy, .preemptions = preemptions},
              [&] { found.insert(run()); });
    EXPECT_TRUE(result.exhausted) << result.report();
    return found;
  }

 private:
  struct world {
    std::array<std::atomic<int>, 2> words{};
    mutex lock;
    channel<int> queue{1};

    void perform(unsigned operation, int own, std::string& seen) {
      std::atomic<int>& word = words[operation % 2];
      const auto see = [&](int value) { seen += std::to_string(value); };
      int expected = 0;
      switch (operation / 2 % 9) {
        case 0:
          return see(word);
        case 1:
          return word.store(own);
        case 2:
          return see(word.fetch_add(own));
        case 3:
          return word.compare_exchange_strong(expected, own), see(expected);
        case 4:
          return word == 0 ? words[1 - operation % 2].store(own) : void();
        case 5:
          return void(std::lock_guard{lock}), see(word.exchange(own));
        case 6:
          return see(std::unique_lock(lock, std::try_to_lock).owns_lock() ? 1 : 0);
        case 7:
          return operation % 2 == 0 ? this_vp::yield() : see(word = word + 1);
        default:
          return see(queue.try_send(own) == channel_status::done ? *queue.receive() : 0);
      }
    }
  };

  /// The main VP has the first script.
  [[nodiscard]] std::string run() const {
    world shared;
    std::vector<std::string> seen(scripts_.size());
    const auto follow = [&](std::size_t index) {
      for (const unsigned each : scripts_[index])
        shared.perform(each, static_cast<int>(index) + 1, seen[index]);
    };
    {
      std::vector<vp> others;
      for (std::size_t index = 1; index < scripts_.size(); ++index)
        others.emplace_back(follow, index);
      follow(0);
      others[0].join();
      seen[0] += std::to_string(shared.words[0]);
    }
    std::string all = std::to_string(shared.words[0]) + ',' + std::to_string(shared.words[1]);
    for (const std::string& each : seen) all += ';' + each;
    return all;
  }

  std::vector<std::vector<unsigned>> scripts_;
};

TEST(reduction, finds_the_outcomes_that_the_unreduced_search_does) {
  const char* const wanted = std::getenv("RANDOM_PROGRAMS");
  for (int seed = 0; seed < (wanted != nullptr ? std::stoi(wanted) : 24); ++seed) {
    const random_program program(seed);
    EXPECT_EQ(program.outcomes(check_strategy::exhaustive, seed % 3),
              program.outcomes(check_strategy::unreduced, seed % 3))
        << "program " << seed;
  }
}

TEST(own_locks, of_the_core_exclude) {
  const check_result result = check({.runs = 300}, [] {
    core::spinlock lock;
    int count = 0;
    const auto add = [&] { void(std::lock_guard{lock}), ++count; };
    together(add, add, add);
    return count == 3;
  });
  EXPECT_TRUE(result) << result.report();
}

TEST(own_locks, that_are_biased_exclude_their_visitors) {
  const check_result result = check({.runs = 300}, [] {
    std::atomic<bool> shared = false;
    core::biased_lock lock(shared);
    int count = 0;
    const auto own = [&] { lock.lock_as_owner(), ++count, lock.unlock_as_owner(); };
    const auto visit = [&] { lock.lock_as_visitor(), ++count, lock.unlock_as_visitor(); };
    together([&] { own(), lock.as_owner([&] { return ++count; }), lock.share(), own(); }, visit,
             visit);
    return count == 5;
  });
  EXPECT_TRUE(result) << result.report();
}

}  // namespace vms::test
