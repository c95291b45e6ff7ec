#include <csignal>
#include <future>

#include "support/support.hpp"

namespace vms::test {

const char* const watched = PROGRAMS "/watched";

outcome scenario(const char* name) { return execute({PROGRAMS "/scenarios", name}); }

long count_of(const std::string& text, const std::string& part) {
  long count = 0;
  for (std::size_t at = 0; (at = text.find(part, at)) != std::string::npos; ++at) ++count;
  return count;
}

TEST(overflow, names_the_vp_and_other_faults_reach_the_users_handler) {
  const outcome overflow = scenario("overflow");
  EXPECT_EQ(overflow.status, 128 + SIGSEGV);
  EXPECT_TRUE(
      contains(overflow.err, "VP \"deep\", whose stack is 64 KiB. Raise it with VMS_STACK_SIZE"));
  EXPECT_EQ(scenario("other-fault").status, 42);
}

TEST(overflow, is_caught_when_frames_are_large) {
  EXPECT_TRUE(contains(scenario("large-frames").err, "stack overflow in VP \"wide\""));
}

TEST(overflow, is_caught_in_code_with_no_probes) {
  EXPECT_TRUE(
      contains(execute({PROGRAMS "/vendored", "jump"}).err, "stack overflow in VP \"library\""));
}

TEST(process, may_have_a_private_cxx_library) {
  EXPECT_EQ(execute({PROGRAMS "/vendored", "rethrow"}).status, 0);
}

TEST(process, may_fork_between_uses_of_the_default_runtime) {
  EXPECT_EQ(execute({PROGRAMS "/vendored", "fork"}).status, 0);
}

TEST(process, gets_smaller_stacks_where_address_space_is_limited) {
  const outcome limited =
      execute({"sh", "-c", "ulimit -v 2000000 && exec \"$0\" many", PROGRAMS "/vendored"});
  EXPECT_EQ(limited.status, 0) << limited.err;
  EXPECT_EQ(count_of(limited.err, "address space is limited"), 1);
}

TEST(overflow, leaves_an_ignored_signal_ignored) { EXPECT_EQ(scenario("ignored").status, 0); }

TEST(process, may_exit_from_a_vp_and_use_vms_in_static_objects) {
  EXPECT_EQ(scenario("exit-from-vp").status, 7);
  const scoped_variable early("IN_STATIC_CONSTRUCTOR", "1");
  EXPECT_EQ(scenario("nothing").out, "49995000 49995000\n");
}

TEST(process, may_fork) {
  const outcome forked = scenario("fork");
  EXPECT_EQ(forked.status, 0);
  EXPECT_TRUE(contains(forked.out, "child of a fork"));
  EXPECT_TRUE(contains(forked.out, "afterwards 49995000"));
}

TEST(process, may_load_libvms_late) {
  EXPECT_EQ(execute({PROGRAMS "/interpreter", EXTENSION}).status, 0);
}

TEST(process, may_start_pinned_masters_inside_dlopen) {
  const scoped_variable early("IN_STATIC_CONSTRUCTOR", "1");
  const scoped_variable pin("VMS_PIN", "on");
  EXPECT_EQ(execute({PROGRAMS "/interpreter", EXTENSION}).status, 0);
}

TEST(process, may_share_its_cores_with_another) {
  auto other = std::async(std::launch::async, scenario, "no-membarrier");
  EXPECT_EQ(scenario("migrate").out, "moved\n");
  EXPECT_EQ(other.get().out, "99990000\n");
}

TEST(process, runs_with_one_warning_where_binding_is_denied) {
  const scoped_variable pin("VMS_PIN", "on");
  const outcome denied = scenario("no-binding");
  EXPECT_EQ(denied.out, "0\n");
  EXPECT_EQ(count_of(denied.err, "\n"), 1);
}

TEST(idle_masters, sleep_in_the_kernel) { EXPECT_EQ(scenario("idle").out, "running asleep\n"); }

TEST(a_long_stall, gives_one_warning) {
  const outcome stalled = scenario("stall");
  EXPECT_EQ(stalled.status, 0);
  EXPECT_EQ(count_of(stalled.err, "every VP has been blocked"), 1);
}

TEST(a_deadlock, is_found_beside_an_emulators_thread) {
  EXPECT_EQ(scenario("hidden-thread").out, "found\n");
}

TEST(many_blocked_vps, take_7_kib_each_and_give_it_back) {
  const outcome many = scenario("many");
  ASSERT_EQ(many.status, 0) << many.err;
  if (contains(many.out, "max_map_count")) GTEST_SKIP() << "this needs Linux 6.13";
  EXPECT_LE(std::stol(many.out), 7168);
  // What stays: 64 bytes for each id, and the test's own vector.
  EXPECT_LE(std::stol(many.out.substr(many.out.find('\n'))), 32'000);
}

TEST(mprotect_guards, name_their_limit) {
  const outcome limited = scenario("no-guard-markers");
  EXPECT_EQ(limited.status, 0) << limited.err;
  EXPECT_TRUE(contains(limited.out, "vm.max_map_count") || contains(limited.out, "bytes each"));
}

TEST(exhaustion, is_an_error_and_the_runtime_still_stops) {
  for (const char* kind : {"mmap", "thread", "new"}) {
    const outcome starved = execute({PROGRAMS "/starved", kind});
    EXPECT_EQ(starved.status, 0) << kind << ": " << starved.out << starved.err;
  }
}

TEST(sanitizers, are_silent_on_a_correct_program_and_catch_planted_faults) {
  for (const char* cores : {"1", "2"}) {
    const scoped_variable masters("VMS_CORES", cores);
    for (const char* program : {PROGRAMS "/watched_address", PROGRAMS "/watched_thread"}) {
      const outcome correct = execute({program, "correct"});
      EXPECT_EQ(correct.status, 0);
      EXPECT_EQ(correct.err, "");
    }
    EXPECT_TRUE(
        contains(execute({PROGRAMS "/watched_address", "overrun"}).err, "stack-buffer-overflow"));
    EXPECT_TRUE(contains(execute({PROGRAMS "/watched_thread", "race"}).err, "data race"));
  }
}

TEST(valgrind, is_silent_on_a_correct_program) {
  const outcome correct = execute({"valgrind", "-q", "--fair-sched=yes", "--error-exitcode=9",
                                   std::string(PROGRAMS "/watched"), "correct"});
  EXPECT_EQ(correct.status, 0);
  EXPECT_EQ(correct.err, "");
}

TEST(gdb, lists_vps_and_shows_a_blocked_ones_stack) {
  const scoped_variable masters("VMS_CORES", "1");
  const outcome session =
      execute({"gdb", "-batch", "-nx", "-x", GDB_SCRIPT, "-ex", "run", "-ex", "info vps", "-ex",
               "vp backtrace all", "--args", std::string(PROGRAMS "/watched"), "hang"});
  EXPECT_TRUE(contains(session.out, "postman              blocked in channel.receive"))
      << session.err;
  EXPECT_TRUE(contains(session.out, "wait_for_mail at ")) << session.err;
}

// A library that is loaded late shares some 1,600 bytes of static storage with all others.
TEST(libvms, has_little_thread_local_storage) {
  const std::string segments = execute({"readelf", "-lW", LIBVMS}).out;
  std::istringstream line(segments.substr(segments.find(" TLS ")));
  std::string size;
  for (int column = 0; column < 6; ++column) line >> size;
  EXPECT_LT(std::stoi(size, nullptr, 16), 1024);
}

TEST(libvms, claims_no_shadow_stack) {
  EXPECT_FALSE(contains(execute({"readelf", "-n", LIBVMS}).out, "SHSTK"));
}

}  // namespace vms::test
