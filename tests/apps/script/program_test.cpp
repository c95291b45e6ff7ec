// The program itself, and the examples.
#include <cmath>
#include <fstream>
#include <numbers>

#include "engines.hpp"

namespace vms::test {
namespace {

const std::string example_folder = EXAMPLES;

TEST(script_examples, compute_fibonacci_numbers) {
  for (const char* engine : {"--sequential", "--seamless=FIBONACCI", "--"}) {
    EXPECT_EQ(execute({SCRIPT, engine, example_folder + "/fibonacci.flp", "24"}).out, "46368\n");
  }
}

TEST(script_examples, transform_images_and_restore_them) {
  std::string expected;
  for (int number = 1; number <= 4; ++number) {
    double sum = 0;
    for (int k = 0; k < 144; ++k) {
      const double angle = 2 * std::numbers::pi * (k % 12) / 12;
      sum += (k * 7919 + number * 104729) % 1009 / 1009.0 * (std::sin(angle) + std::cos(angle));
    }
    expected +=
        "image " + std::to_string(number) + ": H[0,1] = " + std::to_string(sum) + ", restored\n";
  }
  EXPECT_EQ(execute({SCRIPT, example_folder + "/hartley.flp", "12", "4"}).out, expected);
}

TEST(script_examples, expand_a_tree_of_templates) {
  const scratch_folder to;
  const auto expand = [&](const char* top) {
    return execute({SCRIPT, example_folder + "/expand.flp", example_folder + "/templates",
                    to.path(), top, "(setq width 32)"});
  };
  EXPECT_EQ(expand("mixer").out, "mixer\ncosines\nadder\n");
  EXPECT_TRUE(contains(to.read("adder.vhd"), "(31 downto 0)"));
  EXPECT_TRUE(contains(to.read("cosines.vhd"), R"(
    x"7D8A5F3E" when "00",
    x"6A6D98A3" when "01",
    x"471CECE6" when "10",
    x"18F8B83C" when others;
)"));
  EXPECT_TRUE(contains(expand("missing").err, "cannot read"));
}

TEST(the_script_program, names_the_file_of_an_error) {
  const scratch_folder folder;
  const std::string path = folder.write("bad.flp", "(outf \"%s\" $1)\n(/ 1 0)");
  const outcome ended = execute({SCRIPT, path, "--sequential"});
  EXPECT_EQ(ended.status, 1);
  EXPECT_EQ(ended.out, "--sequential");
  EXPECT_EQ(ended.err, path + ":2:1: division by zero\n");
}

TEST(the_script_program, refuses_a_wrong_call) {
  const scratch_folder folder;
  const std::string path = folder.write("ok.flp", "(file_remove $1)");
  const std::vector<std::pair<std::vector<std::string>, std::string>> calls{
      {{SCRIPT}, "name a file"},
      {{SCRIPT, "--fast", path}, "unknown option '--fast'"},
      {{SCRIPT, folder.path()}, "Is a directory"},
      {{SCRIPT, "/dev/zero"}, "16 MiB"},
      {{SCRIPT, "--library", path, path}, "cannot load a library"},
      {{SCRIPT, "--library", FUNCTIONS, "--library", FUNCTIONS, path}, "already a function"},
      {{SCRIPT, "--seamless", "nope", path}, "no function is named 'nope'"}};
  for (const auto& [call, message] : calls) {
    const outcome ended = execute(call);
    EXPECT_EQ(ended.status, 2) << message;
    EXPECT_TRUE(contains(ended.err, message));
  }
  EXPECT_TRUE(contains(execute({SCRIPT, "--no-files", path, path}).err, "switched off"));
  EXPECT_TRUE(std::filesystem::exists(path));
}

TEST(the_script_program, runs_jobs_at_once_and_keeps_their_output_apart) {
  const scratch_folder folder;
  const scoped_variable cores("VMS_CORES", "2");
  const std::string path = folder.write(
      "a job.flp", R"((outf "[%d" (id_taskjob)) (setq n (meet $1)) (outf " %d]" (/ 6 n)))");
  const outcome ended =
      execute({SCRIPT, "--library", FUNCTIONS, "--job", '"' + path + "\" 0", path, "2"});
  EXPECT_EQ(ended.out, "[0[1 3]");
  EXPECT_TRUE(contains(ended.err, "division by zero"));
  EXPECT_EQ(ended.status, 1);
}

TEST(the_script_program, reads_the_console) {
  const scratch_folder folder;
  const std::string path = folder.write(
      "ask.flp", R"((outf "<%s>" (accept "name? ")) (outf "<%s>" (scan_console 1)) (accept ""))");
  const std::string input = folder.write("input", "a b\r\nxyz");
  EXPECT_EQ(execute({"sh", "-c", R"("$0" "$1" <"$2")", SCRIPT, path, input}).out,
            "name? <a b><x>yz");
}

TEST(the_script_program, talks_through_named_pipes) {
  const scratch_folder folder;
  const std::string path = folder.write("ask.flp", R"(
      (setq to (file_open "to")) (setq from (file_open "from"))
      (file_write to "word\n") (cat (file_read from 99) (get_file "/dev/stdin")))");
  const char* const both = R"(cd "$2"; mkfifo to from
      (read line <to; echo "<$line>" >from) & echo more | "$0" "$1")";
  EXPECT_EQ(execute({"sh", "-c", both, SCRIPT, path, folder.path()}).out, "<word>\nmore\n");
}

TEST(a_long_script_loop, runs_in_flat_memory) {
  if (sanitized()) GTEST_SKIP() << "sanitizers hold freed memory back";
  const auto resident_after = [](const std::string& rounds) {
    transcript(
        "(defun f (space $1)) (setq s 0) (for i 1 1 " + rounds + " (setq s (+ s (len (f 1000)))))",
        with_grain(0));
    return process_status("VmHWM");
  };
  vms::run(for_scripts(2), [&] {
    std::ofstream("/proc/self/clear_refs") << 5;  // Resets the peak.
    const long first = resident_after("10000");
    EXPECT_LT(resident_after("100000") - first, 16'000);
  });
}

}  // namespace
}  // namespace vms::test
