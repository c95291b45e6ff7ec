#include <fstream>
#include <sstream>

#include <vms/mutex.hpp>

#include "support/support.hpp"

namespace vms::test {

std::string flawed(const std::string& name) { return FLAWED_PLUGINS "/scheduler." + name + ".so"; }

testing::AssertionResult scheduler_fails(const std::string& scheduler, const std::string& cause,
                                         int sleeps = 1) {
  options chosen = on_cores(2);
  chosen.scheduler = scheduler;
  const auto sleep = [&] {
    for (int count = 0; count < sleeps; ++count) this_vp::sleep_for(5ms);
  };
  auto result = throws<plugin_error>([&] { run(chosen, sleep); }, cause);
  EXPECT_EQ(run([] { return 1; }), 1);
  return result;
}

TEST(loader, names_the_cause_of_each_failure) {
  EXPECT_TRUE(scheduler_fails("nonesuch", "Available: fifo, "));
  EXPECT_TRUE(scheduler_fails("nonesuch", "Looked in: /"));
  EXPECT_TRUE(scheduler_fails("/no/such.so", "/no/such.so: No such file"));
  EXPECT_TRUE(scheduler_fails(flawed("not_a_plugin"), "exports no vms_plugin_entry"));
  EXPECT_TRUE(scheduler_fails(flawed("other_abi"), "ABI version 99"));
  EXPECT_TRUE(scheduler_fails(flawed("throws_at_start"), "failed to start"));
  EXPECT_TRUE(scheduler_fails(flawed("bad_place"), "`place` named no queue"));
}

TEST(loader, survives_a_scheduler_that_loses_a_vp) {
  if (sanitized()) GTEST_SKIP() << "the lost VP is leaked";
  // It loses the first that is woken, and a sleep that is over before it blocks needs no waking.
  EXPECT_TRUE(scheduler_fails(flawed("loses_units"), "`pop` returned nothing", 1000));
}

TEST(loader, refuses_damaged_files) {
  const scratch_folder folder;
  std::ostringstream library;
  library << std::ifstream(flawed("starves")).rdbuf();
  EXPECT_TRUE(scheduler_fails(folder.write("cut.so", library.str().substr(0, 3000)), "truncated"));
  EXPECT_TRUE(scheduler_fails(folder.write("text.so", std::string(100, 'x')), "text.so"));
}

TEST(loader, swaps_implementations_between_runs) {
  mutex lock;
  for (const char* choice : {" Mutex = FIFO ", "mutex=barging", ""}) {
    const scoped_variable plugins("VMS_PLUGINS", choice);
    EXPECT_TRUE(run([&] { return lock.try_lock() && (lock.unlock(), true); }));
  }
  const scoped_variable plugins("VMS_PLUGINS", "mutex=nonesuch");
  EXPECT_TRUE(throws<plugin_error>([] { run([] {}); }, "barging"));
}

TEST(settings, name_the_variable_that_is_bad) {
  for (const char* name : {"VMS_CORES", "VMS_PLUGINS", "VMS_MASTER_LOCK", "VMS_PIN",
                           "VMS_STACK_SIZE", "VMS_PLACEMENT", "VMS_HARDWARE_THREADS"}) {
    for (const char* value : {"-1", "0", "many", "99999999999999999999"}) {
      const scoped_variable bad(name, value);
      EXPECT_TRUE(throws<usage_error>([] { run([] {}); }, name));
    }
  }
  const scoped_variable trace("VMS_TRACE", "/no/such/folder/trace.json");
  EXPECT_TRUE(throws<usage_error>([] { run([] {}); }, "VMS_TRACE"));
}

TEST(settings, ignore_spaces_and_case_and_yield_to_options) {
  const scoped_variable cores("VMS_CORES", " 3 ");
  const scoped_variable scheduler("VMS_SCHEDULER", "Round-Robin ");
  const scoped_variable lock("VMS_MASTER_LOCK", "GLOBAL");
  const scoped_variable stack("VMS_STACK_SIZE", "1 MiB");
  const scoped_variable pin("VMS_PIN", "");
  EXPECT_EQ(run(&core_count), 3);
  EXPECT_EQ(run(on_cores(1), &core_count), 1);
}

}  // namespace vms::test
