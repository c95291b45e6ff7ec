#include "command.hpp"

namespace vms::test {

const char* const sixteen_cores = "pack:2 numa:1 core:8 pu:1";

TEST(compare, measures_each_candidate) {
  const json whole =
      compared({"--schedulers", "steal,FIFO", "--cores", "1,2", "--runs", "3", "nqueens", "n=9"});
  EXPECT_EQ(whole["simulated"], false);
  EXPECT_EQ(whole["version"], 1);
  ASSERT_EQ(whole["results"].size(), 4U);
  EXPECT_EQ(whole["results"][3]["scheduler"], "fifo");
  auto runs = whole["results"][3]["runs"].get<std::vector<double>>();
  std::ranges::sort(runs);
  EXPECT_EQ(whole["results"][3]["seconds"], runs.at(1));
}

TEST(compare, says_what_makes_a_figure_doubtful) {
  const std::vector<std::string> two{"compare", "--schedulers", "steal,fifo", "--runs", "1", "--"};
  const auto with = [&](std::vector<std::string> program) {
    program.insert(program.begin(), two.begin(), two.end());
    return program;
  };
  EXPECT_TRUE(says(with({SUBJECT, "stubborn"}), 0, "overrode the scheduler with fifo"));
  EXPECT_TRUE(says(with({SUBJECT, "cores"}), 1, "failed: it exited with status"));
  EXPECT_TRUE(says(with({SUBJECT, "parallel", "2", "1"}), 0, "too few runs to tell"));
}

TEST(workloads, verify_their_results) {
  for (const std::vector<std::string>& call :
       std::vector<std::vector<std::string>>{{"matmul", "n=130", "block=32", "construct=spawn"},
                                             {"matmul", "n=130", "block=32", "construct=message"},
                                             {"matmul", "n=130", "block=32", "construct=mutex"},
                                             {"uts", "tree=T1"},
                                             {"uts", "tree=T3"}}) {
    std::vector<std::string> arguments{"--runs", "1", "--schedulers",
                                       call[0] == "uts" ? "steal" : "steal,fifo,round-robin"};
    arguments.insert(arguments.end(), call.begin(), call.end());
    EXPECT_EQ(compared(arguments)["results"][0]["failed"], false);
  }
}

// These compare figures of one run with each other, so a slow machine cannot upset them.
TEST(simulation, is_bounded_by_work_and_span) {
  for (const char* scheduler : {"steal", "fifo", "round-robin", "team-cooperating"}) {
    const json whole = compared({"--topology", sixteen_cores, "--runs", "1", "--schedulers",
                                 scheduler, "--", SUBJECT, "parallel", "256", "50"});
    EXPECT_EQ(whole["simulated"], true);
    const double seconds = whole["results"][0]["seconds"];
    EXPECT_GE(seconds, whole["work"].get<double>() / 17);  // The main thread works too.
    EXPECT_GE(seconds, whole["span"].get<double>());
    EXPECT_LT(seconds, whole["work"].get<double>());
  }
}

TEST(simulation, gives_serial_work_no_speed_up) {
  const json whole = compared({"--topology", sixteen_cores, "--runs", "1", "--schedulers", "steal",
                               "--", SUBJECT, "serial"});
  EXPECT_GE(whole["results"][0]["seconds"].get<double>(), 20 * 500e-6 * 0.99);
}

TEST(simulation, charges_for_remote_data_as_told) {
  const json whole = compared({"--topology", sixteen_cores, "--costs", "remote_kib=1000", "--runs",
                               "1", "--schedulers", "numa", "--", SUBJECT, "far"});
  EXPECT_GE(whole["results"][0]["seconds"].get<double>(), (1U << 30U) * 1e-6);
}

TEST(trace, is_json_of_bounded_size) {
  const scratch_folder folder;
  ASSERT_EQ(command({"run", "--cores", "1", "--trace", folder.path() / "t.json", "--", SUBJECT,
                     "chatter"})
                .status,
            0);
  const std::string text = folder.read("t.json");
  EXPECT_LT(std::ranges::count(text, '\n'), 140'000);
  EXPECT_TRUE(contains(text.substr(0, 1000), R"("ph":"X","name":"main")"));
  EXPECT_EQ(json::parse(text.substr(text.rfind("\"vms\":") + 6,
                                    text.size() - text.rfind("\"vms\":") - 8))["version"],
            1);
}

}  // namespace vms::test
