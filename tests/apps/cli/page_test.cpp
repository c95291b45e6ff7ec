#include <unistd.h>

#include <fstream>
#include <sstream>

#include "command.hpp"

namespace vms::test {
namespace {

/// What page_probe.js sees on a page.
json seen_in_chromium(const scratch_folder& folder, const std::string& page) {
  std::ostringstream probed;
  probed << page << "<script>" << std::ifstream(PAGE_PROBE).rdbuf() << "</script>";
  std::vector<std::string> browser{"chromium",
                                   "--headless",
                                   "--disable-gpu",
                                   "--disable-quic",
                                   "--no-first-run",
                                   "--disable-background-networking",
                                   "--disable-component-update",
                                   "--disable-sync",
                                   "--user-data-dir=" + (folder.path() / "profile").string(),
                                   "--window-size=1200,900",
                                   "--dump-dom",
                                   "file://" + folder.write("probed.html", probed.str())};
  if (geteuid() == 0) browser.emplace_back("--no-sandbox");
  const std::string document = execute(browser).out;
  const std::size_t first = document.find('{', document.find(R"(<script id="seen")"));
  if (first == std::string::npos) throw std::runtime_error("a script of the page failed");
  return json::parse(document.substr(first, document.find("</script>", first) - first));
}

TEST(page, draws_192_cores_on_one_axis_and_keeps_names_as_text) {
  const scratch_folder folder;
  const outcome made =
      command({"compare", "--topology", "pack:24 numa:1 core:8 pu:1", "--cores", "16,192", "--vary",
               "gib=1024,4096", "--runs", "2", "--html", folder.path() / "page.html", "--", SUBJECT,
               "far", "{gib}", "<img src=x>\""});
  ASSERT_EQ(made.status, 0) << made.err;
  const std::string page = folder.read("page.html");
  for (const char* part : {"<img", "<b>", "http:", "https:", "href="})
    EXPECT_FALSE(contains(page, part)) << part;
  if (execute({"sh", "-c", "command -v chromium"}).status != 0)
    GTEST_SKIP() << "chromium is not installed";

  const json seen = seen_in_chromium(folder, page);
  for (const char* part : {"<img src=x>", "is simulated", "work bound", "span bound",
                           "bandwidth bound", "95% interval", "How it was run"}) {
    EXPECT_TRUE(contains(seen["text"], part));
  }
  EXPECT_EQ(seen["foreignElements"], 0);
  EXPECT_GE(seen["errorBars"], 3);
  EXPECT_EQ(seen["bounds"], 3);
  for (const char* part : {"</script><b>\"x\"</b>", ", node ", "waiting for remote memory"})
    EXPECT_TRUE(contains(seen["tip"], part));

  // The stall of a quarter of the data is a quarter as wide, until a drag zooms into both.
  ASSERT_EQ(seen["fitted"].size(), 2U);
  EXPECT_NEAR(seen["fitted"][0].get<double>() / seen["fitted"][1].get<double>(), 0.25, 0.02);
  EXPECT_EQ(seen["zoomed"][0], seen["zoomed"][1]);
  EXPECT_GT(seen["zoomed"][0], 3 * seen["fitted"][0].get<int>());
  EXPECT_EQ(seen["fittedAgain"], seen["fitted"]);
}

}  // namespace
}  // namespace vms::test
