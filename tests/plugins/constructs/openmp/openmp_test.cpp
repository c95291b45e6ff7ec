#include <gtest/gtest.h>

#include <csignal>
#include <filesystem>
#include <fstream>
#include <string>
#include <vector>

#include "support/support.hpp"

namespace vms::test {
namespace {

using words = std::vector<std::string>;

constexpr const char* two_sockets = "pack:2 numa:1 core:4 pu:1";

/// `vms FLAGS --openmp -- PROGRAM`, where the program is one of this folder's.
outcome with_openmp(const words& flags, const std::string& name, const words& arguments = {}) {
  words command{"timeout", "--signal=KILL", "100", VMS};
  command.insert(command.end(), flags.begin(), flags.end());
  command.insert(command.end(), {"--openmp", "--", PROGRAMS + name});
  command.insert(command.end(), arguments.begin(), arguments.end());
  return execute(command);
}

testing::AssertionResult ends(const outcome& result, int status, const std::string& part = "") {
  if (result.status == status) return contains(result.out + result.err, part);
  return testing::AssertionFailure() << "status " << result.status << ":\n"
                                     << result.out << result.err;
}

bool is_built(const std::string& name) { return std::filesystem::exists(PROGRAMS + name); }

/// As reports give the line of cases.c that holds `text`.
std::string line_with(const std::string& text) {
  std::ifstream source(CASES_SOURCE);
  int number = 1;
  for (std::string line; getline(source, line) && line.find(text) == std::string::npos;) ++number;
  return "cases.c:" + std::to_string(number);
}

TEST(openmp, constructs_hold_with_fewer_and_more_threads_than_cores) {
  const scoped_variable cancels("OMP_CANCELLATION", "true");
  for (const auto& [cores, threads] :
       {std::pair{"1", "1"}, {"2", "2"}, {"2", "5"}, {"6", "6"}, {"4", "2"}}) {
    const scoped_variable count("OMP_NUM_THREADS", threads);
    EXPECT_TRUE(ends(with_openmp({"run", "--cores", cores}, "constructs", {"2"}), 0, "passed"))
        << threads << " threads on " << cores;
  }
}

TEST(openmp, constructs_hold_under_other_schedulers_and_the_global_lock) {
  for (const char* each : {"fifo", "priority", "numa", "round-robin", "team-even"}) {
    EXPECT_TRUE(
        ends(with_openmp({"run", "--cores", "3", "--scheduler", each}, "constructs"), 0, "passed"))
        << each;
  }
  const scoped_variable lock("VMS_MASTER_LOCK", "global");
  EXPECT_TRUE(ends(with_openmp({"run", "--cores", "2"}, "constructs"), 0, "passed"));
}

TEST(openmp, constructs_hold_under_the_simulator_and_the_checker) {
  const scoped_variable cancels("OMP_CANCELLATION", "true");
  EXPECT_TRUE(ends(with_openmp({"run", "--topology", two_sockets}, "constructs"), 0, "passed"));
  EXPECT_TRUE(ends(with_openmp({"check", "--runs", "6"}, "constructs"), 0, "6 runs"));
}

TEST(openmp, fortran_runs) {
  if (!is_built("fortran")) GTEST_SKIP() << "gfortran is not installed";
  EXPECT_TRUE(ends(with_openmp({"run"}, "fortran"), 0, "passed"));
}

TEST(openmp, mixes_with_vms_constructs) {
  EXPECT_TRUE(ends(with_openmp({"run", "--cores", "1"}, "mixed"), 0, "passed"));
  EXPECT_TRUE(ends(with_openmp({"run", "--cores", "2"}, "mixed"), 0, "passed"));
  EXPECT_TRUE(ends(with_openmp({"run", "--topology", two_sockets}, "mixed"), 0, "passed"));
}

TEST(openmp, survives_what_programs_do_to_threads) {
  for (const char* each : {"spin", "threads", "rounding", "chain", "children"}) {
    EXPECT_TRUE(ends(with_openmp({"run", "--cores", "2"}, "cases", {each}), 0)) << each;
  }
  const scoped_variable count("OMP_NUM_THREADS", "4");
  EXPECT_TRUE(ends(with_openmp({"run", "--cores", "1"}, "cases", {"spin"}), 0));
}

TEST(openmp, goes_wrong_in_no_corner_in_silence) {
  const scoped_variable cancels("OMP_CANCELLATION", "true");
  const scoped_variable places("OMP_PLACES", "cores");
  const words run{"run", "--cores", "2"};
  for (const char* each : {"rounding", "flags", "taskloop", "chain", "ordered", "places"})
    EXPECT_TRUE(ends(with_openmp(run, "corners", {each}), 0)) << each;
  EXPECT_TRUE(ends(with_openmp(run, "corners", {"copy"}), 1, "cancelled"));
  EXPECT_TRUE(ends(with_openmp({"run", "--topology", "core:2 pu:1"}, "corners", {"print"}), 0));
}

TEST(openmp, the_child_of_a_fork_goes_on_without_the_masters) {
  const scoped_variable cancels("OMP_CANCELLATION", "true");
  EXPECT_TRUE(ends(with_openmp({"run", "--cores", "2"}, "cases", {"fork"}), 0));
  EXPECT_TRUE(ends(with_openmp({"run", "--topology", two_sockets}, "cases", {"fork"}), 0));
}

TEST(openmp, the_process_ends_when_the_program_does) {
  EXPECT_TRUE(ends(with_openmp({"run", "--cores", "2"}, "cases", {"outlive"}), 0));
  EXPECT_TRUE(ends(with_openmp({"run", "--cores", "2"}, "cases", {"outlive", "a region"}), 0));
  for (const char* threads : {"1", "2", "3"}) {
    const scoped_variable count("OMP_NUM_THREADS", threads);
    EXPECT_TRUE(ends(with_openmp({"run", "--cores", "2"}, "cases", {"exit"}), 9));
  }
}

TEST(openmp, stacks_are_as_large_as_the_program_or_its_user_asks) {
  const words run{"run", "--cores", "2"};
  EXPECT_TRUE(ends(with_openmp(run, "cases", {"large-thread"}), 0));
  EXPECT_TRUE(ends(with_openmp(run, "cases", {"raised-limit"}), 0));
  for (const char* name : {"OMP_STACKSIZE", "GOMP_STACKSIZE", "VMS_STACK_SIZE"}) {
    const scoped_variable size(name, "32 MiB");
    EXPECT_TRUE(ends(with_openmp(run, "cases", {"frames"}), 0)) << name;
  }
}

TEST(openmp, reaches_a_library_that_is_loaded_later) {
  for (const words& flags : {words{"run", "--cores", "8"}, {"run", "--topology", two_sockets}}) {
    EXPECT_TRUE(ends(with_openmp(flags, "interpreter", {EXTENSION, "settings"}), 0,
                     "threads 8, schedule 2 1, nested 1"));
  }
  EXPECT_TRUE(ends(with_openmp({"run"}, "interpreter", {EXTENSION, "threads"}), 0));
}

TEST(openmp, reads_its_variables_and_names_a_bad_one) {
  const scoped_variable count("OMP_NUM_THREADS", " 3, 2");
  const scoped_variable schedule("OMP_SCHEDULE", "Guided, 4");
  EXPECT_TRUE(
      ends(with_openmp({"run"}, "cases", {"settings"}), 0, "threads 3, schedule 3 4, nested 1"));
  const scoped_variable limit("OMP_THREAD_LIMIT", "2");
  const scoped_variable bad("OMP_STACKSIZE", "lots");
  const outcome result = with_openmp({"run"}, "cases", {"settings"});
  EXPECT_TRUE(ends(result, 0, "threads 2,"));
  EXPECT_TRUE(contains(result.err, "OMP_STACKSIZE is \"lots\", and is ignored"));
}

TEST(openmp, libraries_give_the_results_that_they_give_on_libgomp) {
  if (!is_built("libraries")) GTEST_SKIP() << "FFTW or OpenBLAS's OpenMP build is not installed";
  for (const char* threads : {"2", "3"}) {
    const scoped_variable count("OMP_NUM_THREADS", threads);
    const outcome expected = execute({PROGRAMS "libraries"});
    ASSERT_TRUE(ends(expected, 0, "fftw"));
    const outcome result = with_openmp({"run", "--cores", "2"}, "libraries");
    EXPECT_EQ(result.out + result.err, expected.out);
  }
}

TEST(openmp, imagemagick_gives_the_result_that_it_gives_on_libgomp) {
  const scoped_variable count("OMP_NUM_THREADS", "3");
  words command{
      "env",    "convert", "-limit", "thread", "3",       "-size", "300x300", "gradient:red-blue",
      "-swirl", "120",     "-blur",  "0x2",    "-rotate", "17",    "-format", "%#",
      "info:"};
  const outcome expected = execute(command);
  if (expected.status == 127) GTEST_SKIP() << "ImageMagick is not installed";
  command.insert(command.begin(), {VMS, "run", "--cores", "2", "--openmp", "--"});
  const outcome result = execute(command);
  EXPECT_EQ(result.out + result.err, expected.out);
}

TEST(openmp, a_deadlock_is_explained_with_its_lines) {
  for (const char* cores : {"1", "2"}) {
    const outcome result = with_openmp({"run", "--cores", cores}, "cases", {"locks", "certain"});
    EXPECT_TRUE(ends(result, 1, "deadlock"));
    EXPECT_TRUE(contains(result.err, "waits in omp critical at"));
    EXPECT_TRUE(contains(result.err, line_with("second lock") + ", held by"));
  }
}

TEST(openmp, the_checker_finds_a_missing_depend_and_a_lock_order_bug) {
  EXPECT_TRUE(ends(with_openmp({"check"}, "cases", {"locks"}), 1, line_with("second lock")));
  EXPECT_TRUE(ends(with_openmp({"check", "--runs", "50"}, "cases", {"depend", "ordered"}), 0));
  const outcome found = with_openmp({"check"}, "cases", {"depend"});
  ASSERT_TRUE(ends(found, 1, "vms run --openmp --replay "));
  const std::string rest = found.out.substr(found.out.find("--replay ") + 9);
  const words replay{"run", "--replay", rest.substr(0, rest.find(' '))};
  EXPECT_TRUE(ends(with_openmp(replay, "cases", {"depend"}), 1, "value == 1"));
}

TEST(openmp, the_checker_sees_races_in_code_that_is_built_for_it) {
  const outcome found = with_openmp({"check"}, "checked_cases", {"race"});
  EXPECT_TRUE(ends(found, 1, "data race"));
  EXPECT_TRUE(contains(found.out, line_with("no depend")));
  EXPECT_TRUE(ends(with_openmp({"check", "--runs", "6"}, "checked_constructs"), 0, "6 runs"));
}

#ifdef __x86_64__
TEST(openmp, a_thread_that_spins_loses_its_turn) {
  EXPECT_TRUE(ends(with_openmp({"run", "--topology", two_sockets}, "cases", {"spin"}), 0,
                   "threads spin on memory"));
  // Each step of a spinner takes milliseconds, so it must be given few.
  EXPECT_TRUE(
      ends(with_openmp({"check", "--runs", "6", "--max-steps", "100"}, "cases", {"spin"}), 0));
}

TEST(openmp, the_simulated_bandwidth_follows_first_touch) {
  const words flags{"run", "--topology", two_sockets, "--costs",
                    "core_gbs=0.1,node_gbs=0.1,link_gbs=0.1"};
  EXPECT_NEAR(std::stod(with_openmp(flags, "cases", {"triad"}).out), 0.1, 0.02);
  EXPECT_NEAR(std::stod(with_openmp(flags, "cases", {"triad", "in parallel"}).out), 0.2, 0.04);
}
#endif

TEST(openmp, traces_and_comparisons_show_its_threads) {
  const scratch_folder folder;
  const std::string trace = folder.path() / "trace.json";
  EXPECT_TRUE(ends(with_openmp({"run", "--cores", "2", "--trace", trace}, "constructs"), 0));
  EXPECT_TRUE(contains(folder.read("trace.json"), "OpenMP thread 0"));
  EXPECT_TRUE(contains(folder.read("trace.json"), "OpenMP thread 1"));
  const std::string saved = folder.path() / "result.json";
  const outcome result =
      with_openmp({"compare", "--schedulers", "steal,fifo", "--runs", "1", "--json", saved},
                  "cases", {"depend", "ordered"});
  EXPECT_TRUE(ends(result, 0, "fifo"));
  EXPECT_FALSE(contains(result.out + result.err, "started no"));
  EXPECT_TRUE(contains(folder.read("result.json"), "\"openmp\": true"));
  EXPECT_FALSE(contains(folder.read("result.json"), "WITNESS"));
}

TEST(openmp, a_missing_entry_point_is_named_before_the_program_starts) {
  const outcome result = with_openmp({"run"}, "later_version");
  EXPECT_TRUE(ends(result, 127, "omp_display_affinity"));
  EXPECT_EQ(result.out, "");
}

TEST(openmp, a_program_that_cannot_use_it_is_told_so) {
  EXPECT_TRUE(ends(with_openmp({"run"}, "static"), 2, "is linked statically"));
  EXPECT_TRUE(ends(with_openmp({"run"}, "cases"), 0, "started no OpenMP region"));
  EXPECT_EQ(with_openmp({"run"}, "cases", {"clearenv"}).err, "");
  EXPECT_TRUE(ends(with_openmp({"run"}, "nowhere"), 2, "cannot run"));
  EXPECT_TRUE(ends(execute({VMS, "compare", "--openmp", "matmul"}), 2, "name a program"));
  if (is_built("llvm")) {
    EXPECT_TRUE(ends(with_openmp({"run"}, "llvm"), 2, "another OpenMP runtime"));
  }
}

TEST(openmp, an_rpath_to_libgomp_does_not_keep_it_out) {
  const outcome result = with_openmp({"run"}, "rpath", {"settings"});
  EXPECT_TRUE(ends(result, 0, "nested 1"));
  EXPECT_EQ(result.err, "");
}

TEST(openmp, a_signal_reaches_the_program_and_its_end_is_passed_on) {
  const char* const script = "trap 'exit 7' TERM; kill $PPID; while :; do :; done";
  EXPECT_EQ(execute({VMS, "run", "--openmp", "--", "sh", "-c", script}).status, 7);
  EXPECT_EQ(execute({VMS, "run", "--openmp", "--", "sh", "-c", "kill $$"}).status, 128 + SIGTERM);
}

}  // namespace
}  // namespace vms::test
