#include "command.hpp"

namespace vms::test {
namespace {

const char* const two_sockets = "pack:2 numa:1 core:8 pu:1";

json results_of(std::vector<std::string> arguments, const char* runs = "1") {
  arguments.insert(arguments.begin(), {"compare", "--json", "-", "--runs", runs});
  const outcome result = command(arguments);
  EXPECT_EQ(result.status, 0) << result.err;
  return json::parse(result.out)["results"];
}

// The bandwidths are so low that the host's speed plays no part.
TEST(explanation, names_what_limits_each_candidate) {
  const std::vector<std::string> slow{"--topology", two_sockets, "--costs",
                                      "core_gbs=1,node_gbs=4,link_gbs=1", "--schedulers"};
  const auto with = [&](std::vector<std::string> rest, const char* runs = "1") {
    rest.insert(rest.begin(), slow.begin(), slow.end());
    return results_of(rest, runs);
  };
  const json homed = with({"steal,numa", "jacobi", "n=3000", "sweeps=2"}, "3");
  if (!homed[0]["doubts"].empty() && contains(homed[0]["doubts"].dump(), "could not be watched"))
    GTEST_SKIP() << homed[0]["doubts"];
  EXPECT_TRUE(contains(homed[0]["limit"], "link from node"));
  EXPECT_GT(homed[1]["at_home"], 0.9);
  EXPECT_LT(homed[1]["remote_traffic"], 0.15);
  EXPECT_GT(homed[1]["speedup"], 1.2);
  double whole = 0;
  for (const double share : homed[0]["time_split"]) whole += share;
  EXPECT_NEAR(whole, 1, 1e-6);

  const json crowded = with({"steal", "--memory", "node:0", "triad", "n=6000000", "sweeps=2"});
  EXPECT_TRUE(contains(crowded[0]["limit"], "node 0's memory is saturated: 100% of the data"));
  EXPECT_TRUE(contains(with({"steal", "--", SUBJECT, "serial"})[0]["limit"], "idle"));
}

TEST(comparison, gives_every_candidate_the_same_machine) {
  // The program fails once it is told what the first run measured.
  EXPECT_TRUE(
      says({"compare", "--runs", "1", "--schedulers", "steal,numa", "--topology", two_sockets, "--",
            "sh", "-c", "\"$0\" serial && [ -z \"$VMS_HOST_GBS\" ]", SUBJECT},
           1, "numa on 16 failed"));
}

TEST(explanation, of_a_real_run_leaves_out_what_it_cannot_know) {
  const json split =
      results_of({"--schedulers", "numa:patience=0", "nqueens", "n=9"})[0]["time_split"];
  EXPECT_GT(split["work"], 0);
  EXPECT_TRUE(split["remote_memory"].is_null());
}

TEST(timed_regions, are_all_that_compare_times) {
  const json only =
      results_of({"--topology", two_sockets, "--schedulers", "steal", "--", SUBJECT, "timed"});
  EXPECT_NEAR(only[0]["seconds"].get<double>(), 3600, 300);
}

TEST(simulated_run, leaves_standard_output_to_the_program) {
  const outcome result = command({"run", "--topology", "core:7 pu:1", "--", SUBJECT, "cores"});
  EXPECT_EQ(result.status, 7);
  EXPECT_EQ(result.out, "");
  EXPECT_TRUE(says({"run", "--topology", two_sockets, "--memory", "node:2", "--", SUBJECT, "cores"},
                   2, "from 0 to 1"));
  EXPECT_TRUE(
      says({"run", "--topology", two_sockets, "--", SUBJECT, "outside"}, 0, "outside threads"));
}

TEST(calibration, serves_as_topology_and_as_costs) {
  const scratch_folder folder;
  const outcome made = command({"calibrate"});
  ASSERT_EQ(made.status, 0) << made.err;
  const std::string file = folder.write("a machine, mine", made.out);
  EXPECT_EQ(command({"run", "--topology", file, "--costs", file, "--", SUBJECT, "cores"}).status,
            command({"run", "--", SUBJECT, "cores"}).status);

  const std::string xml = made.out.substr(made.out.find("topology\n"));
  const auto refused = [&](const std::string& text, const std::string& message) {
    return says({"run", "--topology", folder.write("edited", text), "--", SUBJECT, "none"}, 2,
                message);
  };
  EXPECT_TRUE(refused("vms-machine 1\n\nsteal = fast\n" + xml, "line 3 has \"steal = fast\""));
  EXPECT_TRUE(refused("vms-machine 1\ncore_gbs = 0\n" + xml, "line 2"));
  EXPECT_TRUE(refused("vms-machine 1\nstael = 1\n" + xml, "line 2"));
  EXPECT_TRUE(refused("vms-machine 1\nwake 1\n" + xml, "line 2"));
  EXPECT_TRUE(refused("vms-machine 1\nwake = 1\nWAKE = 2\n" + xml, "line 3 sets wake again"));
  EXPECT_TRUE(refused("vms-machine 2\n" + xml, "newer VMS"));
  EXPECT_TRUE(refused("wake = 1\n" + xml, "line 1"));
  EXPECT_TRUE(
      refused("vms-machine 1\n" + xml.substr(0, xml.size() / 2), "line 2 begins a topology"));
  const std::string costs =
      folder.write("costs", "\xEF\xBB\xBF# Mine\r\nvms-machine 1\r\n Node_GBs=7.5 \r\n");
  EXPECT_TRUE(says({"compare", "--runs", "1", "--schedulers", "steal", "--topology", file,
                    "--costs", costs + ",link_gbs=2", "--", SUBJECT, "serial"},
                   0, "7.5 for a node, 2 for a link"));
}

TEST(spmv, reads_any_real_matrix) {
  const scratch_folder folder;
  const auto gives = [&](const std::string& text, int status, const std::string& part) {
    const outcome result =
        execute({SPMV, "file=" + folder.write("m.mtx", "%%MatrixMarket matrix " + text)});
    return result.status == status ? contains(result.out + result.err, part)
                                   : testing::AssertionFailure() << result.err;
  };
  // x is 1, 2, 3.
  EXPECT_TRUE(gives("coordinate real general\n2 3 2\n1 3 2.5\n2 1 -1\n", 0, "sum 6.5,"));
  EXPECT_TRUE(gives("coordinate pattern symmetric\n3 3 2\n3 1\n2 2\n", 0, "3 entries, sum 6,"));
  EXPECT_TRUE(gives("array integer skew-symmetric\n2 2\n5\n", 0, "sum -5,"));
  EXPECT_TRUE(gives("coordinate real general\n2 2 0\n", 0, "0 entries"));
  EXPECT_TRUE(gives("coordinate real general\n2 3 1\n3 1 1\n", 2, "m.mtx:3:"));
  EXPECT_TRUE(gives("coordinate complex general\n1 1 1\n1 1 1 1\n", 2, "complex"));
}

}  // namespace
}  // namespace vms::test
