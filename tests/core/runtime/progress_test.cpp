// VPs that never have to wait starve nobody. Each of these hangs if they do.
#include <atomic>
#include <functional>
#include <map>

#include <vms/vms.hpp>

#include "support/support.hpp"

namespace vms::test {
namespace {

using spinner = std::function<void(const std::atomic<bool>&)>;

void loop_until(const std::atomic<bool>& done, std::size_t grain) {
  std::stop_source stop;
  const auto body = [&](long) { return done && stop.request_stop(); };
  parallel_for(0L, 1L << 38, body, loop_options{grain, stop.get_token()});
}

const std::map<std::string, spinner> spinners{
    {"mutex",
     [](const auto& done) {
       for (mutex own; !done;) void(std::unique_lock{own});
     }},
    {"shared_mutex",
     [](const auto& done) {
       for (shared_mutex own; !done;) void(std::shared_lock{own});
     }},
    {"semaphore",
     [](const auto& done) {
       for (binary_semaphore own(1); !done; own.release()) own.acquire();
     }},
    {"latch",
     [](const auto& done) {
       for (const latch open(0); !done;) open.wait();
     }},
    {"arrival",
     [](const auto& done) {
       while (!done) latch(1).arrive_and_wait();
     }},
    {"once",
     [](const auto& done) {
       for (once_flag flag; !done;) call_once(flag, [] {});
     }},
    {"barrier",
     [](const auto& done) {
       for (barrier alone(1); !done;) alone.arrive_and_wait();
     }},
    {"transaction",
     [](const auto& done) {
       for (const std::string own = std::to_string(this_vp::core()); !done;)
         transaction(own, [] {});
     }},
    {"channel",
     [](const auto& done) {
       for (channel<int> own(1); !done; own.receive()) own.send(1);
     }},
    {"select",
     [](const auto& done) {
       channel<int> closed;
       for (closed.close(); !done;) select(on_receive(closed, [](std::optional<int>) {}));
     }},
    {"future",
     [](const auto& done) {
       promise<void> given;
       const future<void> ready = given.get_future();
       for (given.set_value(); !done;) ready.wait();
     }},
    {"invoke",
     [](const auto& done) {
       while (!done) parallel_invoke([] {}, [] {});
     }},
    {"group",
     [](const auto& done) {
       for (task_group group; !done; group.sync()) group.spawn([] {});
     }},
    {"loop", [](const auto& done) { loop_until(done, 1000); }}};

/// Keeps every core busy while `other` runs.
void beside_spinners(const options& chosen, const spinner& spin,
                     const std::function<void()>& other) {
  std::atomic<bool> done{false};
  run(chosen, [&] {
    std::vector<future<void>> busy(core_count());
    for (future<void>& each : busy) each = async([&] { spin(done); });
    other();
    done = true;
  });
  EXPECT_TRUE(done);
}

void sleep_twice() { this_vp::sleep_for(1ms), this_vp::sleep_for(1ms); }

TEST(progress, of_timers_and_ready_vps) {
  for (const auto& [name, spin] : spinners) {
    SCOPED_TRACE(name);
    for (const char* scheduler : {"steal", "fifo"}) {
      beside_spinners({.cores = 1, .scheduler = scheduler}, spin, &sleep_twice);
      beside_spinners({.cores = 2, .scheduler = scheduler}, spin, &sleep_twice);
    }
    beside_spinners(on_cores(1), spin, [] { this_vp::yield(), vp([] {}).join(); });
  }
}

TEST(progress, beside_a_loop_that_a_lone_core_gets_whole) {
  if (sanitized()) GTEST_SKIP() << "loops are not dealt under ThreadSanitizer";
  beside_spinners(
      on_cores(1), [](const auto& done) { loop_until(done, 0); }, &sleep_twice);
}

TEST(progress, of_outside_events_and_in_a_simulation) {
  beside_spinners(on_cores(1), spinners.at("mutex"), [] { blocking([] { usleep(2000); }); });
  const scoped_variable machine("VMS_SIMULATE", "core:2 pu:1");
  const scoped_variable quiet("VMS_REPORT", "/dev/null");
  for (const char* name : {"mutex", "invoke"}) beside_spinners({}, spinners.at(name), &sleep_twice);
}

TEST(progress, takes_no_thread_from_a_vp_that_keeps_it) {
  run(on_cores(1), [] {
    bool other_ran = false;
    const vp other([&] { other_ran = true; });
    const this_vp::keep_thread kept;
    mutex own;
    for (const auto end = clock::now() + 50ms; clock::now() < end;) void(std::unique_lock{own});
    EXPECT_FALSE(other_ran);
  });
}

}  // namespace
}  // namespace vms::test
