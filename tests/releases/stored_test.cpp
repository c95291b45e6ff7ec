// Each folder of `stored` is named after a release, and holds files as that release wrote them.
#include <csignal>
#include <fstream>
#include <sstream>

#include "apps/cli/command.hpp"

namespace vms::test {
namespace {

std::vector<std::string> stored(const char* name) {
  std::vector<std::string> texts;
  for (const auto& release : std::filesystem::directory_iterator(STORED)) {
    std::ostringstream text;
    text << std::ifstream(release.path() / name).rdbuf();
    EXPECT_NE(text.str(), "") << release.path() / name;
    texts.push_back(text.str());
  }
  return texts;
}

/// Whatever reads `old` can read `now`: each member is still there, and of the same kind.
void expect_members(const json& old, const json& now, const std::string& path) {
  ASSERT_STREQ(now.type_name(), old.type_name()) << path;
  if (old.is_array() && !old.empty()) {
    ASSERT_FALSE(now.empty()) << path;
    expect_members(old.front(), now.front(), path + "/first");
    expect_members(old.back(), now.back(), path + "/last");
  }
  if (!old.is_object()) return;
  for (const auto& [key, value] : old.items()) {
    ASSERT_TRUE(now.contains(key)) << path << '/' << key;
    expect_members(value, now[key], (path + '/').append(key));
    if (key == "version") {
      EXPECT_EQ(now[key], value);
    }
  }
}

std::string compared(const char* format) {
  return command({"compare", "--topology", "core:2 pu:1", "--schedulers", "steal,fifo", "--runs",
                  "2", format, "-", "--", EVERY_CONSTRUCT})
      .out;
}

TEST(stored, results_have_the_shape_that_they_had) {
  const json now = json::parse(compared("--json"));
  for (const std::string& old : stored("results.json")) expect_members(json::parse(old), now, "");
  const std::string table = compared("--csv");
  for (const std::string& old : stored("results.csv")) {
    EXPECT_TRUE(table.starts_with(old.substr(0, old.find('\r'))));
  }
}

TEST(stored, traces_have_the_shape_that_they_had) {
  const scratch_folder folder;
  command({"run", "--cores", "1", "--trace", folder.path() / "trace", "--", EVERY_CONSTRUCT});
  const json now = json::parse(folder.read("trace"));
  for (const std::string& old : stored("trace.json")) expect_members(json::parse(old), now, "");
}

TEST(stored, results_and_traces_can_be_reported) {
  const scratch_folder folder;
  const std::string now = folder.write("now", compared("--json"));
  for (const auto& release : std::filesystem::directory_iterator(STORED)) {
    const json old = json::parse(std::ifstream(release.path() / "results.json"));
    for (const char* name : {"results.json", "results.csv"}) {
      for (const json& each : old["results"]) {
        EXPECT_TRUE(says({"report", release.path() / name}, 0,
                         std::to_string(each["seconds"].get<double>())));
      }
    }
    EXPECT_TRUE(says({"report", release.path() / "results.json", now, release.path() / "trace.json",
                      "--html", "-"},
                     0, "<canvas"));
  }
}

TEST(stored, tokens_lead_to_the_same_failure) {
  for (const std::string& tokens : stored("tokens.txt")) {
    std::istringstream lines(tokens);
    for (std::string scheduler, token; lines >> scheduler >> token;) {
      EXPECT_TRUE(
          says({"run", "--scheduler", scheduler, "--replay", token, "--", EVERY_CONSTRUCT, "race"},
               128 + SIGABRT, "an update was lost"));
    }
  }
}

}  // namespace
}  // namespace vms::test
