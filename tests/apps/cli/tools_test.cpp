#include <random>
#include <sstream>

#include "command.hpp"

namespace vms::test {

TEST(plugins, are_listed) {
  const json all = json::parse(command({"plugins", "--json"}).out);
  const auto fifo = std::find_if(all.begin(), all.end(), [](const json& each) {
    return each["interface"] == "mutex" && each["name"] == "fifo";
  });
  ASSERT_NE(fifo, all.end());
  EXPECT_EQ((*fifo)["kind"], "construct");
  EXPECT_TRUE(std::filesystem::exists((*fifo)["path"].get<std::string>()));
}

TEST(wrong_calls, exit_with_2_and_name_the_cause) {
  EXPECT_TRUE(says({}, 2, "compare"));
  EXPECT_TRUE(says({"run", "--scheduler", "nonesuch", "--", "true"}, 2, "Available"));
  EXPECT_TRUE(says({"run", "--cores", "0", "--", "true"}, 2, "--cores"));
  EXPECT_TRUE(says({"run", "--", "/no/such/program"}, 2, "cannot run"));
  EXPECT_TRUE(says({"compare", "nonesuch"}, 2, "nqueens"));
  EXPECT_TRUE(says({"compare", "nqueens", "n=99"}, 2, "from 1 to 18"));
  EXPECT_TRUE(says({"compare", "--json", "/no/such/out.json", "nqueens"}, 2, "cannot write"));
  EXPECT_TRUE(says({"compare", "--topology", "core:2 pu:1", "--costs", "fast=1", "nqueens"}, 2,
                   "NAME=NANOSECONDS"));
}

TEST(run, passes_options_in_and_the_status_out) {
  EXPECT_EQ(
      command({"run", "--cores", "5", "--plugin", "mutex=fifo", "--", SUBJECT, "cores"}).status, 5);
}

TEST(topology, reads_synthetic_strings_and_explains_bad_files) {
  const json machine =
      json::parse(command({"topology", "--json", "--topology", "pack:2 numa:2 core:3 pu:2"}).out);
  EXPECT_EQ(machine["masters"], 12);
  EXPECT_EQ(machine["numa_nodes"], 4);
  const scratch_folder folder;
  EXPECT_TRUE(
      says({"topology", "--topology", folder.write("new.xml", "<topology version=\"3.0\">")}, 2,
           "newer than"));
  EXPECT_TRUE(says({"topology", "--topology", folder.write("bad.xml", "hello")}, 2, "lstopo"));
  EXPECT_TRUE(says({"topology", "--topology", "/no/such.xml"}, 2, "cannot be read"));
  EXPECT_TRUE(says({"topology", "--topology", "core:99999 pu:99999"}, 2, "16,384"));
}

TEST(word_count, agrees_with_wc) {
  const scratch_folder folder;
  const std::array pieces{"word", " ", "\n", "\t", "\r\n", "é", "日本", "  ", "x"};
  std::minstd_rand random(1);
  std::vector<std::string> reference{"wc"};
  for (const int length : {0, 1, 1000, 300'000}) {
    std::string text;
    for (int count = 0; count < length; ++count) text += pieces[random() % pieces.size()];
    reference.push_back(folder.write("sub/file" + std::to_string(length), text));
  }
  const auto words_of = [](const std::string& text) {
    std::istringstream stream(text);
    return std::vector<std::string>(std::istream_iterator<std::string>(stream), {});
  };
  const scoped_variable locale("LC_ALL", "C.UTF-8");
  EXPECT_EQ(words_of(execute({WC, folder.path()}).out), words_of(execute(reference).out));
  const outcome missing = execute({WC, "/no/such/file", reference.back()});
  EXPECT_EQ(missing.status, 1);
  EXPECT_TRUE(contains(missing.out, "file300000"));
}

}  // namespace vms::test
