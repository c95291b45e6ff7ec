// Starts jobs under mpirun. Most of them are this program again, running its disabled tests.
#include <unistd.h>

#include <set>
#include <sstream>

#include <vms/topology.hpp>

#include "support/support.hpp"

namespace vms::test {
namespace {

constexpr const char* time_limit_message = "time limit for job execution";

outcome launch(int ranks, const std::vector<std::string>& program,
               const std::string& binding = "none") {
  std::vector<std::string> command{MPIEXEC};
  std::istringstream words(
      "--timeout 100 --oversubscribe --host localhost --mca pml ob1 " MPIEXEC_OPTIONS " -n " +
      std::to_string(ranks) + " --bind-to " + binding +
      (geteuid() == 0 ? " --allow-run-as-root" : ""));
  for (std::string word; words >> word;) command.push_back(word);
  command.insert(command.end(), program.begin(), program.end());
  return execute(command);
}

outcome launch_tests(int ranks, const std::string& filter, const std::string& binding = "none") {
  return launch(ranks,
                {std::filesystem::read_symlink("/proc/self/exe"), "--gtest_brief=1",
                 "--gtest_also_run_disabled_tests", "--gtest_filter=" + filter},
                binding);
}

testing::AssertionResult passed(const outcome& job) {
  if (job.status == 0 && job.out.find("PASSED  ] 0 tests") == std::string::npos) {
    return testing::AssertionSuccess();
  }
  return testing::AssertionFailure() << "status " << job.status << '\n' << job.out << job.err;
}

TEST(mpi_job, works_in_every_configuration) {
  EXPECT_TRUE(passed(launch_tests(3, "*DISABLED_on_ranks*")));
}

TEST(mpi_job, may_initialise_mpi_itself) {
  EXPECT_TRUE(passed(launch_tests(2, "DISABLED_job.initialises_mpi")));
}

TEST(mpi_job, is_refused_a_low_thread_level) {
  EXPECT_TRUE(passed(launch_tests(1, "DISABLED_job.has_one_thread")));
}

TEST(mpi_job, learns_of_a_rank_that_ended) {
  EXPECT_TRUE(passed(launch_tests(3, "DISABLED_job.loses_a_rank")));
}

TEST(mpi_job, gives_up_on_a_rank_that_does_not_listen) {
  EXPECT_TRUE(passed(launch_tests(2, "DISABLED_job.has_a_deaf_rank")));
}

TEST(mpi_job, runs_other_constructs_during_a_transfer) {
  EXPECT_TRUE(passed(launch_tests(2, "DISABLED_job.is_held_inside_a_transfer")));
}

TEST(mpi_job, ends_when_a_rank_fails) {
  const outcome job = launch_tests(2, "DISABLED_job.fails_on_one_rank");
  EXPECT_EQ(job.status, 7);
  EXPECT_FALSE(contains(job.err, time_limit_message));
}

TEST(mpi_job, gives_ranks_cores_of_their_own) {
  if (read_topology().physical_cores < 2) GTEST_SKIP() << "it takes two cores";
  EXPECT_TRUE(passed(launch_tests(2, "DISABLED_job.stays_inside_its_binding", "core")));
  if (sysconf(_SC_NPROCESSORS_ONLN) != read_topology().hardware_threads) return;
  EXPECT_TRUE(passed(launch_tests(2, "DISABLED_job.stays_inside_its_binding", "none")));
}

TEST(mpi_job, runs_the_program_in_the_manual) {
  EXPECT_EQ(launch(3, {MANUAL}).out, "3 ranks\n");
  EXPECT_EQ(launch(1, {MANUAL}).out, "1 ranks\n");
}

#ifdef SOR_EXAMPLE
TEST(sor_example, equals_the_sequential_result) {
  std::set<std::string> results;
  for (const int ranks : {1, 2, 4}) {
    const outcome job = launch(ranks, {SOR_EXAMPLE, "--size", "101", "--sweeps", "20", "--verify"});
    EXPECT_TRUE(passed(job));
    EXPECT_TRUE(contains(job.out, "equals the sequential result"));
    results.insert(job.out);
  }
  EXPECT_EQ(results.size(), 1);
}
#endif

}  // namespace
}  // namespace vms::test
