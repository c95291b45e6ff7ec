#include "command.hpp"

namespace vms::test {
namespace {

std::string results_with(const std::string& results, int version = 1) {
  return R"({"program": "p", "simulated": false, "version": )" + std::to_string(version) +
         R"(, "results": [)" + results + "]}";
}

TEST(report, shows_saved_files_as_compare_did) {
  const scratch_folder folder;
  const std::string saved = folder.path() / "saved";
  const outcome made =
      command({"compare", "--topology", "core:2 pu:1", "--runs", "2", "--vary", "hours=1,2",
               "--vary", "word==a\"b;<c>", "--json", saved + ".json", "--csv", saved + ".csv", "--",
               SUBJECT, "sleep", "{hours}", "{word}"});
  ASSERT_EQ(made.status, 0) << made.err;
  EXPECT_TRUE(says({"report", saved + ".json"}, 0, made.out));
  EXPECT_TRUE(says({"report", saved + ".json"}, 0, "\nversions: vms "));
  EXPECT_TRUE(says({"report", saved + ".csv"}, 0, made.out.substr(0, made.out.find("Speed-up"))));
  EXPECT_TRUE(contains(folder.read("saved.csv"), R"(,"'=a""b;<c>")"));  // No formula.
}

TEST(report, sets_files_side_by_side) {
  const scratch_folder folder;
  const std::string before =
      folder.write("before", results_with(R"({"scheduler": "steal", "cores": 2, "runs": [1, 1, 1]},
                                {"scheduler": "fifo", "cores": 2, "runs": [4, 4, 4]})"));
  const std::string after =
      folder.write("after", results_with(R"({"scheduler": "fifo", "cores": 2, "runs": [2, 2]},
                                {"scheduler": "new", "cores": 2, "runs": [], "failed": true})"));
  const std::string page = folder.path() / "page.html";
  EXPECT_TRUE(says({"report", before, after, "--html", page}, 0,
                   "steal          2      1.000000             -\n"
                   "fifo           2      4.000000      2.000000  0.50x (0.50 to 0.50)\n"
                   "new            2             -        failed\n"));
  EXPECT_TRUE(contains(folder.read("page.html"), "0.50x (0.50 to 0.50)"));
  EXPECT_TRUE(says({"report", before, "--html", before}, 2, "would overwrite"));
}

TEST(report, names_what_is_wrong_with_a_file) {
  const scratch_folder folder;
  const auto refused = [&](const std::string& text, const char* part) {
    return says({"report", folder.write("file", text)}, 2, part);
  };
  const std::string sound = R"({"scheduler": "steal", "cores": 2, "runs": [1]})";
  EXPECT_TRUE(says({"report", "/no/such/file"}, 2, "cannot read /no/such/file"));
  EXPECT_TRUE(refused("", "empty"));
  EXPECT_TRUE(refused("hello", "neither"));
  EXPECT_TRUE(refused(results_with(""), "no results"));
  EXPECT_TRUE(refused(results_with(sound, 2), "newer VMS"));
  EXPECT_TRUE(refused(results_with(sound).substr(0, 70), "cut short"));
  EXPECT_TRUE(refused(results_with(sound + R"(, {"cores": 2})"), "in result 2, `scheduler`"));
  EXPECT_TRUE(refused(results_with(R"({"scheduler": "", "cores": 2, "runs": [-1]})"), "negative"));
  EXPECT_TRUE(refused(std::string(100'000, '['), "nested"));
  EXPECT_TRUE(refused(R"({"traceEvents": []})", "no member `vms`"));
  EXPECT_TRUE(
      refused("scheduler;cores;seconds;spread;speedup;steals;simulated;note;program;version\n"
              "steal;2;0,5;0;1;0;false;;p;1\n",
              "in line 2, `seconds` is \"0,5\""));
}

}  // namespace
}  // namespace vms::test
