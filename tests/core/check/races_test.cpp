#include <sys/eventfd.h>

#include <cstring>
#include <shared_mutex>

#include <vms/check.hpp>

#include "lock_free.hpp"
#include "support/support.hpp"

#define main every_construct_main
#include "releases/every_construct.cpp"
#undef main

namespace vms::test {

using lock_free::together;

template <class Test>
testing::AssertionResult passes(Test test, std::int64_t runs = 40) {
  const check_result result = check({.runs = runs}, test);
  return result ? testing::AssertionSuccess() : testing::AssertionFailure() << result.report();
}

template <class Test>
testing::AssertionResult races(Test test) {
  return contains(check({.runs = 100}, test).report(), "failed: data race");
}

TEST(races, are_reported_with_both_lines_and_replay) {
  constexpr int line = __LINE__;
  const auto racy = [] {
    std::vector<int> values;
    const vp writer([&] { values.push_back(1); });
    return values.size() < 2;
  };
  const check_result found = check({}, racy);
  EXPECT_TRUE(contains(found.failure, "races_test.cpp:" + std::to_string(line + 3)));
  EXPECT_TRUE(contains(found.failure, "races_test.cpp:" + std::to_string(line + 4)));
  EXPECT_EQ(check({.replay = found.token}, racy).failure, found.failure);
}

TEST(races, depend_on_memory_orders_and_fences) {
  using enum std::memory_order;
  const auto handing_over = [](std::memory_order store, std::memory_order load, bool fences) {
    return [=] {
      int data = 0;
      std::atomic<int> flag = 0;
      const auto fence = [&](std::memory_order order) {
        if (fences) std::atomic_thread_fence(order);
      };
      together([&] { data = 1, fence(release), flag.store(1, store); },
               [&] { flag.fetch_add(0, relaxed); },
               [&] {
                 if (flag.load(load) == 1) fence(acquire), ++data;
               });
    };
  };
  EXPECT_TRUE(passes(handing_over(release, acquire, false), 100));
  EXPECT_TRUE(passes(handing_over(relaxed, relaxed, true), 100));
  EXPECT_TRUE(races(handing_over(relaxed, acquire, false)));
  EXPECT_TRUE(races(handing_over(release, relaxed, false)));
}

TEST(races, are_found_within_constructs) {
  int sum = 0;
  EXPECT_TRUE(races([&] { parallel_for(0, 4, [&](int each) { sum += each; }); }));
  EXPECT_TRUE(races([&] { fork_join([&] { ++sum; }, [&] { ++sum; }); }));
  EXPECT_TRUE(races([&] { parallel_team([&](team_member& /*member*/) { ++sum; }); }));
  EXPECT_TRUE(races([&] {
    future<void> other = async([&] { ++sum; });
    ++sum, other.get();
  }));
  EXPECT_TRUE(races([&] {
    std::shared_mutex lock;
    const auto add = [&] { void(std::shared_lock{lock}), ++sum; };
    together(add, add);
  }));
}

TEST(races, include_a_free_but_not_a_neighbouring_byte) {
  EXPECT_TRUE(races([] {
    auto owned = std::make_unique<int>(1);
    int copy = 0;
    together([&copy, seen = owned.get()] { copy = *seen; }, [&] { owned.reset(); });
  }));
  EXPECT_TRUE(passes([] {
    std::array<char, 2> bytes{};
    together([&] { ++bytes[0]; }, [&] { ++bytes[1]; });
  }));
}

TEST(races, of_any_free_are_found_by_the_reduced_search) {
  const auto with = [](auto make, auto drop) {
    return contains(check({.strategy = check_strategy::exhaustive},
                          [=] {
                            char* const block = make();
                            char copy = 0;
                            together([=] { drop(block); }, [block, &copy] { copy = block[40]; });
                          })
                        .report(),
                    "failed: data race");
  };
  const auto untouched = [] { return static_cast<char*>(std::calloc(1, 4096)); };
  const auto renew = [](char* block) {
    static std::unique_ptr<char[]> again;
    again.reset(), delete[] block, again.reset(new char[64]);
  };
  constexpr std::align_val_t wide{64};
  EXPECT_TRUE(with(untouched, [](char* block) { std::free(block); }));
  EXPECT_TRUE(with(untouched, [](char* block) { std::free(std::realloc(block, 100'000)); }));
  EXPECT_TRUE(with([] { return new char[64]; }, renew));
  EXPECT_TRUE(with([] { return new (wide) char[64]; },
                   [](char* block) { ::operator delete[](block, wide); }));
  std::vector<char*> early(500);
  std::ranges::generate(early, untouched);
  EXPECT_TRUE(with([&, next = std::make_shared<std::size_t>()] { return early.at((*next)++); },
                   [](char* block) { std::free(block); }));
}

TEST(races, are_judged_by_the_object_whose_readiness_a_vp_saw) {
  EXPECT_TRUE(passes([] {
    once_flag once;
    int made = 0;
    const auto use = [&] { call_once(once, [&] { made = 1; }), lock_free::require(made == 1); };
    together(use, use, use);
  }));
  EXPECT_TRUE(passes([] {
    promise<void> sender;
    const future<void> sent = sender.get_future();
    int data = 0;
    const auto read = [&] { sent.wait(), lock_free::require(data == 1); };
    together([&] { data = 1, sender.set_value(); }, read, read);
  }));
  EXPECT_TRUE(races([] {
    std::array<promise<void>, 2> senders;
    const std::array ready{senders[0].get_future(), senders[1].get_future()};
    for (auto& each : senders) each.set_value();
    int count = 0;
    together([&] { ready[0].wait(), ++count; }, [&] { ready[1].wait(), ++count; });
  }));
}

TEST(races, are_not_seen_across_an_eventfd) {
  const int event = eventfd(0, EFD_NONBLOCK);
  EXPECT_TRUE(passes([event] {
    int data = 0;
    eventfd_t count = 0;
    together([&] { data = 1, eventfd_write(event, 1); },
             [&] {
               if (eventfd_read(event, &count) == 0) ++data;
             });
    eventfd_read(event, &count);
  }));
  close(event);
}

TEST(stop_requests, do_not_race_with_what_the_waiter_s_stack_holds_at_other_times) {
  const auto fill_stack = [] {
    std::array<char, 8192> frame;
    std::memset(frame.data(), 1, frame.size());
  };
  EXPECT_TRUE(passes([&] {
    std::stop_source source;
    together([&] { fill_stack(), this_vp::sleep_for(1h, source.get_token()), fill_stack(); },
             [&] { source.request_stop(); });
  }));
}

TEST(stop_requests, leave_the_requester_its_steps) {
  EXPECT_TRUE(passes([] {
    std::stop_source source;
    std::atomic<bool> has_woken = false;
    together([&] { std::ignore = this_vp::sleep_for(1h, source.get_token()), has_woken = true; },
             [&] {
               for (source.request_stop(); !has_woken;) {
               }
             });
  }));
  EXPECT_TRUE(passes([] {
    vp ended([](const std::stop_token& /*token*/) {});
    this_vp::sleep_for(1s);
    std::atomic<bool> is_set = false;
    const vp setter([&] { is_set = true; });
    for (ended.request_stop(); !is_set;) {
    }
  }));
}

TEST(races, are_not_seen_in_the_first_release_s_constructs) {
  ::size = 3;
  for (const auto part : {&::spawn, &::locks, &::meetings, &::messages, &::graphs, &::iterates,
                          &::flows, &::outside}) {
    EXPECT_TRUE(passes(part, 20));
  }
}

TEST(races, are_not_seen_in_forks_blocks_sorts_and_scans) {
  EXPECT_TRUE(passes(
      [] {
        std::vector<long> values(4200);
        parallel_for_blocks(0, 600, [&](int first, int last) {
          for (int at = first; at < last; ++at) values[at] = at * 7919 % 600;
        });
        const std::span front(values.data(), 600);
        fork_join([&] { parallel_sort(front); }, [&] { values.back() = 1; });
        parallel_inclusive_scan(values, values);
        return values.back() == 599 * 300 + 1;
      },
      4));
}

TEST(races, are_not_seen_in_teams_and_conditions) {
  EXPECT_TRUE(passes([] {
    std::array<int, 2> cells{};
    parallel_team([&](team_member& member) {
      cells[member.index()] = 1;
      member.barrier();
      ++cells[1 - member.index()];
    });
    graph loop;
    const auto begin = loop.add([] {});
    const auto body = loop.add([] {});
    const auto left = loop.add([&] { ++cells[0]; });
    const auto right = loop.add([&] { ++cells[1]; });
    const auto again = loop.add_condition([&] { return cells[0] + cells[1] < 8 ? 0 : 1; });
    for (const auto& [from, to] : {std::pair{begin, body},
                                   {body, left},
                                   {body, right},
                                   {left, again},
                                   {right, again},
                                   {again, body}}) {
      loop.precede(from, to);
    }
    loop.run();
    return cells == std::array{4, 4};
  }));
}

TEST(races, are_not_seen_in_cancellation_and_errors) {
  struct long_error {
    std::string text = std::string(40, 'x');
  };
  EXPECT_TRUE(passes(
      [] {
        int reason = 0;
        task_group group;
        group.spawn([&](const std::stop_token& token) {
          while (this_vp::sleep_for(1h, token)) {
          }
          lock_free::require(reason == 1);
        });
        group.spawn([&] { reason = 1, group.cancel(); });
        group.sync();
        const vp sleeper([&](const std::stop_token& token) {
          const std::stop_callback on_stop(token, [] {});
          while (!token.stop_requested()) this_vp::yield();
          ++reason;
        });
        try {
          async([] { throw long_error(); }).get();
        } catch (const long_error& error) {
          lock_free::require(error.text.back() == 'x');
        }
      },
      300));
}

TEST(races, are_not_seen_in_what_belongs_to_a_thread_or_is_made_once) {
  EXPECT_TRUE(passes([] {
    core_private<int> counts;
    std::once_flag once;
    int made = 0;
    const auto shared = std::make_shared<int>(1);
    const auto use = [&, shared] {
      static const std::vector<int> table(3, 1);
      thread_local std::vector<int> scratch;
      errno = table[0] + *shared;
      this_vp::yield();
      scratch.assign(9, 0), ++*counts;
      this_vp::yield();
      std::call_once(once, [&] { ++made; });
      lock_free::require(made == 1);
    };
    together(use, use, use);
  }));
}

}  // namespace vms::test
