#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <fstream>
#include <future>

#include <vms/blocking.hpp>
#include <vms/mutex.hpp>
#include <vms/spawn.hpp>

#include "tested.hpp"

namespace vms::test {
namespace {

using deed = decltype(gadget::obey::deed);

void in_handler(gadget::state& object, deed what) {
  answer_of(object);  // Only the first request of a runtime cannot take the direct path.
  plugin::call<gadget>(object, gadget::obey{{}, what});
}

void in_handler(deed what) {
  gadget::state object;
  in_handler(object, what);
}

/// On each path that a request can take. The run fails even though the program swallows the error.
void expect_named(void (*misdeed)(), const std::string& rule) {
  const auto swallow = [&] {
    try {
      misdeed();
    } catch (const plugin_error&) {
      return;
    }
  };
  for (const std::string path : {"direct", "global", "simulated", "thread"}) {
    const scoped_variable simulated("VMS_SIMULATE", path == "simulated" ? "core:2 pu:1" : "");
    options chosen = finding_test_plugins(1);
    if (path == "global") chosen.master_lock = lock_mode::global;
    const auto fail = [&] {
      runtime started(chosen);
      path == "thread" ? swallow() : started.run(swallow);
      started.stop();
    };
    EXPECT_TRUE(throws<plugin_error>(
        fail, "gadget.unruly.so) is broken: its handler of `gadget.obey` " + rule))
        << path;
  }
}

std::string with(flaw chosen) { return "probe:flaw=" + std::to_string(static_cast<int>(chosen)); }

void use_tasks_and_sleep() {
  parallel_invoke([] {}, [] {});
  vp(vp_attributes{.name = "victim"}, [] {}).join();
  this_vp::sleep_for(2ms);
}

testing::AssertionResult fails(const outcome& result, int status, const std::string& cause) {
  if (result.status != status && !(sanitized() && result.status != 0)) {
    return testing::AssertionFailure() << "status " << result.status << '\n' << result.err;
  }
  return contains(result.err, cause);
}

}  // namespace

TEST(handler, that_sends_a_request_is_named) {
  expect_named([] { in_handler([](auto, auto& own, auto&) { answer_of(own); }); },
               "called `gadget.ask`. A handler must not block or send a request");
  expect_named([] { in_handler([](auto, auto&, auto&) { in_handler(nullptr); }); },
               "called `gadget.ask`");
}

TEST(handler, that_blocks_is_named) {
  expect_named([] { in_handler([](auto, auto&, auto&) { this_vp::sleep_for(1h); }); },
               "called `this_vp::sleep`");
  expect_named([] { in_handler([](auto, auto&, auto&) { this_vp::yield(); }); },
               "called `this_vp::yield`");
  expect_named([] { in_handler([](auto, auto&, auto&) { blocking([] {}); }); },
               "called `vms::blocking`");
}

TEST(handler, that_wakes_twice_is_named) {
  expect_named(
      [] {
        gadget::state object;
        const vp waiter([&] {
          in_handler(object, [](auto core, auto& own, auto& its) { core.block(its, own.waiting); });
        });
        static bool has_woken = false;
        for (has_woken = false; !has_woken; this_vp::sleep_for(100us)) {
          in_handler(object, [](auto core, auto& own, auto&) {
            gadget::obey* const first = own.waiting.front();
            if ((has_woken = first != nullptr)) core.wake(*first), core.wake(*first);
          });
        }
      },
      "woke a request that was not blocked");
}

// Once the parent has gone, a thread of the child may get its id.
TEST(handler, in_a_forked_child_holds_locks_under_another_mark_than_its_parent) {
  if (sanitized()) GTEST_SKIP() << "a sanitizer allows a forked child no threads";
  const auto mark = [] {
    static std::uint32_t seen = 0;
    const runtime started(finding_test_plugins(1));
    in_handler([](auto core, auto&, auto&) {
      static gadget::state other;
      if (core.reach(other)) seen = other.lock;
    });
    return seen;
  };
  const std::uint32_t of_parent = mark();
  const pid_t child = fork();
  if (child == 0) _exit(mark() == of_parent ? 1 : 0);
  int status = -1;
  waitpid(child, &status, 0);
  EXPECT_EQ(status, 0);
}

TEST(DISABLED_scenario, handler_faults) {
  run(finding_test_plugins(1), [] {
    in_handler(
        [](auto, auto& own, auto&) { *reinterpret_cast<volatile int*>(own.waiting.first) = 1; });
  });
}
TEST(DISABLED_scenario, handler_aborts) {
  const runtime started(finding_test_plugins(1));
  in_handler([](auto, auto&, auto&) { std::abort(); });
}
TEST(DISABLED_scenario, scheduler_crashes) {
  run(scheduled_by(with(flaw::crashes)), [] {});
}
TEST(DISABLED_scenario, program_aborts) {
  run(finding_test_plugins(1), [] { in_handler([](auto, auto&, auto&) {}), std::abort(); });
}

TEST(crash, is_blamed_on_the_plugin_that_had_it) {
  if (sanitized()) GTEST_SKIP() << "the sanitizer reports these";
  EXPECT_TRUE(
      fails(apart("handler_faults"), 128 + SIGSEGV,
            "unruly.so) is broken: it crashed, with SIGSEGV, in its handler of `gadget.obey`"));
  EXPECT_TRUE(
      fails(apart("handler_aborts"), 128 + SIGABRT, "SIGABRT, in its handler of `gadget.obey`"));
  const outcome scheduler = apart("scheduler_crashes");
  if (scheduler.status != 128 + SIGTRAP) {  // Which is what a trap is on Arm.
    EXPECT_TRUE(
        fails(scheduler, 128 + SIGILL, "probe.so) is broken: it crashed, with SIGILL, in `pop`"));
  }
  const outcome innocent = apart("program_aborts");
  EXPECT_EQ(innocent.status, 128 + SIGABRT);
  EXPECT_EQ(innocent.err, "");
}

TEST(DISABLED_scenario, handler_sleeps) {
  run(finding_test_plugins(1), [] { in_handler([](auto, auto&, auto&) { sleep(100); }); });
}
TEST(DISABLED_scenario, polls_for_a_lost_vp) {
  run(scheduled_by(with(flaw::drops)), [] {
    std::atomic<bool> ran = false;
    const vp victim(vp_attributes{.name = "victim"}, [&] { ran = true; });
    for (int tries = 0; !ran && tries < 10'000; ++tries) this_vp::sleep_for(10ms);
  });
}

TEST(DISABLED_scenario, handler_awaits_a_slow_addr2line) {
  const scratch_folder folder;
  const std::filesystem::path tool = folder.path() / "addr2line";
  std::ofstream(tool)
      << "#!/bin/sh\n[ -e \"$0.ran\" ] || /bin/sleep 7\n: >\"$0.ran\"\necho 0x1\necho slow.cpp:1\n";
  std::filesystem::permissions(tool, std::filesystem::perms::owner_all);
  const scoped_variable path("PATH", folder.path());
  const auto invert = [] {
    std::array<mutex, 2> locks;
    for (const int first : {0, 1}) {
      const std::lock_guard outer(locks[first]);
      const std::lock_guard inner(locks[1 - first]);
    }
  };
  EXPECT_TRUE(throws<usage_error>([&] { run(finding_test_plugins(1, {"mutex=checked"}), invert); },
                                  "slow.cpp:1"));
}

TEST(hang, is_named_and_ended) {
  if (sanitized()) GTEST_SKIP() << "it takes seconds, and shows nothing more here";
  auto sleeper = std::async(std::launch::async, &apart, "handler_sleeps");
  auto innocent = std::async(std::launch::async, &apart, "handler_awaits_a_slow_addr2line");
  EXPECT_TRUE(fails(apart("polls_for_a_lost_vp"), 128 + SIGABRT,
                    "probe.so) is broken: `pop` returned nothing"));
  EXPECT_TRUE(fails(sleeper.get(), 128 + SIGABRT,
                    "its handler of `gadget.obey` has been blocked in the kernel"));
  EXPECT_EQ(innocent.get().status, 0);
}

TEST(scheduler, that_throws_fails_the_run) {
  // A sleep that is over when the master looks makes no search, and a parent that gives way
  // retracts no child.
  const auto provoke = [] {
    while (heard_of("flaw").empty()) use_tasks_and_sleep();
  };
  for (const auto& [chosen, cause] :
       {std::pair(flaw::retract_throws, "`retract` failed: on purpose"),
        std::pair(flaw::skip_throws, "`skip` failed: on purpose"),
        std::pair(flaw::deaf, "start, pause or end failed: on purpose")}) {
    const options flawed = scheduled_by(with(chosen));
    EXPECT_TRUE(throws<plugin_error>([&] { run(flawed, provoke); }, cause));
  }
}

TEST(scheduler, that_loses_or_repeats_a_unit_fails_the_run) {
  if (sanitized()) GTEST_SKIP() << "the lost VP is leaked";
  testing::internal::CaptureStderr();
  for (const auto& [chosen, cause] : {std::pair(flaw::drops, "`pop` returned nothing"),
                                      std::pair(flaw::repeats, "that it had given out already"),
                                      std::pair(flaw::pop_throws, "held a unit: on purpose")}) {
    const options flawed = scheduled_by(with(chosen));
    EXPECT_TRUE(throws<plugin_error>([&] { run(flawed, &use_tasks_and_sleep); }, cause));
  }
  EXPECT_TRUE(contains(testing::internal::GetCapturedStderr(), "is broken"));
}

TEST(DISABLED_scenario, loses_a_vp_that_nobody_awaits) {
  const scoped_variable scheduler("VMS_SCHEDULER", TEST_PLUGINS "/scheduler.probe.so:flaw=1");
  try {
    (new vp(vp_attributes{.name = "victim"}, [] {}))->join();
  } catch (const deadlock_error& error) {
    EXPECT_TRUE(contains(error.what(), "The cause is that the plugin scheduler=probe"));
  }
}
TEST(DISABLED_scenario, faults_with_only_a_destructor_to_tell) {
  const runtime started(scheduled_by(with(flaw::deaf)));
  vp([] {}).join();
}

TEST(scheduler, whose_fault_is_never_thrown_fails_the_process) {
  for (const char* scenario :
       {"loses_a_vp_that_nobody_awaits", "faults_with_only_a_destructor_to_tell"}) {
    const outcome result = apart(scenario);
    EXPECT_TRUE(fails(result, 1, "probe.so) is broken"));
    EXPECT_TRUE(contains(result.out, "[  PASSED  ] 1 test"));
  }
}

TEST(interface, whose_layout_has_drifted_is_refused) {
  for (const auto& [name, drift] :
       {std::pair("longer_request",
                  "the request `gadget.ask` has 112 bytes in the plugin, not 108"),
        std::pair("longer_object", "the object of the request `gadget.obey` has 20 bytes"),
        std::pair("other_order", "the request `gadget.obey` has another place in the list")}) {
    const options chosen =
        finding_test_plugins(1, {TEST_PLUGINS "/gadget." + std::string(name) + ".so"});
    gadget::state object;
    EXPECT_TRUE(throws<plugin_error>([&] { run(chosen, [&] { answer_of(object); }); }, drift));
  }
}

TEST(interface, may_have_a_request_that_a_plugin_ignores) {
  gadget::state object;
  EXPECT_NO_THROW(
      run(finding_test_plugins(1), [&] { plugin::call<gadget>(object, gadget::tell{}); }));
}

}  // namespace vms::test
