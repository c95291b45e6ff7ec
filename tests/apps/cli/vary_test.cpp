#include "command.hpp"

namespace vms::test {
namespace {

/// A member of each result.
json each_of(const json& whole, const char* key) {
  json all = json::array();
  for (const json& each : whole["results"]) all.push_back(each[key]);
  return all;
}

TEST(vary, runs_every_combination_in_turn) {
  const scratch_folder folder;
  const json whole =
      compared({"--cores", "1", "--runs", "2", "--vary", "Mutex=fifo,barging", "--vary",
                "master-lock=object,global", "--", "sh", "-c",
                R"(echo $VMS_PLUGINS $VMS_MASTER_LOCK >>"$0")", folder.path() / "log"});
  EXPECT_EQ(each_of(whole, "settings"), R"([{"mutex": "fifo", "master-lock": "object"},
                                            {"mutex": "fifo", "master-lock": "global"},
                                            {"mutex": "barging", "master-lock": "object"},
                                            {"mutex": "barging", "master-lock": "global"}])"_json);
  const std::string round =
      "mutex=fifo object\nmutex=fifo global\nmutex=barging object\nmutex=barging global\n";
  EXPECT_TRUE(folder.read("log").starts_with(round + round + round));
}

TEST(vary, tells_a_workloads_key_from_the_runtimes) {
  const json whole =
      compared({"--cores", "1", "--runs", "1", "--vary", "placement=spread", "--vary",
                "placement=one-node,blocked", "--vary", "n=1000", "triad", "sweeps=1"});
  ASSERT_EQ(whole["results"].size(), 2U);
  EXPECT_EQ(whole["results"][1]["settings"],
            R"({"placement": "spread", "workload.placement": "blocked", "n": "1000"})"_json);
  EXPECT_TRUE(contains(whole["results"][1]["command"].dump(), R"("placement=blocked","n=1000")"));
}

// A simulated sleep takes the same time on any host.
TEST(vary, gives_each_candidate_a_ratio_and_a_verdict) {
  const json whole = compared({"--topology", "core:2 pu:1", "--runs", "3", "--vary",
                               "hours=100,101,130", "--", SUBJECT, "sleep", "{hours}"});
  EXPECT_EQ(each_of(whole, "verdict"), R"(["fastest", "within_noise", "slower"])"_json);
  EXPECT_EQ(each_of(whole, "within_noise"), R"([false, true, false])"_json);
  for (const json& end : whole["results"][2]["ratio_interval"]) EXPECT_NEAR(end, 1.3, 1e-3);
  EXPECT_EQ(whole["results"][2]["runs"].size(), 3U);
  EXPECT_EQ(whole["options"]["vary"], R"(["hours=100,101,130"])"_json);
  EXPECT_GE(whole["host"]["hardware_threads"], 1);
  EXPECT_EQ("vms " + whole["versions"]["vms"].get<std::string>() + '\n',
            command({"--version"}).out);
}

TEST(vary, notices_a_program_that_chooses_for_itself) {
  const json whole = compared({"--schedulers", "fifo", "--runs", "1", "--vary",
                               "mutex=fifo,barging", "--", SUBJECT, "stubborn"});
  EXPECT_EQ(each_of(whole, "overridden"), json({false, true}));
  EXPECT_EQ(whole["results"][1]["note"], "the program overrode mutex with fifo");
}

TEST(vary, refuses_what_it_cannot_vary) {
  const auto refused = [](std::vector<std::string> flags, const char* part) {
    flags.insert(flags.begin(), "compare");
    flags.insert(flags.end(), {"nqueens", "n=5"});
    return says(flags, 2, part);
  };
  EXPECT_TRUE(refused({"--vary", "mutex"}, "KEY=A,B"));
  EXPECT_TRUE(refused({"--vary", "mutex=fifo,"}, "KEY=A,B"));
  EXPECT_TRUE(refused({"--vary", "mutx=fifo"}, "mutex, "));
  EXPECT_TRUE(refused({"--vary", "mutex=fifo,nonesuch"}, "barging"));
  EXPECT_TRUE(refused({"--vary", "master-lock=none"}, "global"));
  EXPECT_TRUE(refused({"--vary", "memory=interleave"}, "needs --topology"));
  EXPECT_TRUE(refused({"--vary", "n=6,7"}, "also given one value"));
  EXPECT_TRUE(refused({"--vary", "mutex=fifo", "--plugin", "mutex=checked"}, "also given"));
  EXPECT_TRUE(refused({"--vary", "mutex=fifo", "--vary", "mutex=checked"}, "varied twice"));
  EXPECT_TRUE(refused({"--cores", "1-4096"}, "the most is 2,000"));
  for (const char* range : {"0-2", "4-2", "1-8:0", "1-8:x1", "2:2", "1-", "two", "1-5000"})
    EXPECT_TRUE(refused({"--cores", range}, "1-64:x2")) << range;
}

TEST(cores, take_ranges) {
  const json whole = compared({"--topology", "core:16 pu:1", "--schedulers", "steal", "--runs", "1",
                               "--cores", "2-3,1-12:x4,8-16:8", "--", SUBJECT, "sleep", "1"});
  EXPECT_EQ(each_of(whole, "cores"), json({1, 2, 3, 4, 8, 12, 16}));
}

TEST(plugin_flags, for_one_interface_get_a_warning) {
  const auto warning = [](const char* second) {
    return command({"run", "--plugin", "mutex=fifo", "--plugin", second, "--", "true"}).err;
  };
  EXPECT_TRUE(contains(warning("MUTEX=barging"), "--vary mutex=fifo,barging"));
  EXPECT_EQ(warning("mutex=fifo"), "");
  EXPECT_EQ(warning("sync=fifo"), "");
}

TEST(failed_run, gets_no_score_though_the_program_hides_it) {
  const outcome result =
      command({"compare", "--json", "-", "--runs", "2", "--schedulers",
               std::string(MISPLACING_SCHEDULER) + ",steal", "--", SUBJECT, "forgiving"});
  EXPECT_EQ(result.status, 1);
  const json all = json::parse(result.out)["results"];
  EXPECT_EQ(all[0]["failed"], true);
  EXPECT_TRUE(contains(all[0]["note"], "is broken"));
  for (const char* key : {"seconds", "speedup", "ratio", "verdict"})
    EXPECT_TRUE(all[0][key].is_null()) << key;
  EXPECT_EQ(all[1]["speedup"], 1);
  EXPECT_EQ(all[1]["verdict"], "fastest");
}

TEST(failed_run, is_one_that_outlasts_the_limit) {
  EXPECT_TRUE(
      says({"compare", "--schedulers", "steal", "--time-limit", "0.1", "--", SUBJECT, "spin"}, 1,
           "failed: it did not end within 0.1 s"));
}

}  // namespace
}  // namespace vms::test
