// What overlaps on the dataflow engine, and what stays in order.
#include "engines.hpp"

namespace vms::test {
namespace {

// `meet` returns only when two calls of it run at once, so these end only if the calls overlap.
TEST(the_dataflow_engine, overlaps_calls) {
  const examples all{
      {"(setq a (meet 1)) (setq a (meet 2)) a", "2\n"},
      {"(for i 1 1 2 (outf \"%d\" (meet i)))", "12"},
      {"(setq s 0) (for i 1 1 2 (setq s (+ s (meet i)))) s", "3\n"},
      {"(for i 1 1 2 (arsetq a i (meet i))) (index a 2)", "2\n"},
      {"(for i 0 1 1 (if (meet i) (outf \"y\" 0) (outf \"n\" 0)))", "ny"},
      {slow + "(if (slow 1) (outf \"%d\" (meet 1)) 0) (outf \"%d\" (meet 2))", "12"},
      {"(defun f (if $1 (+ (f (-- $1)) (f (-- $1))) (meet 1))) (f 1)", "2\n"},
      {"(defun f (if $1 (progn (outf \"%d\" (meet $1)) (f (-- $1))) \"\")) (f 2)", "21"},
      {"(defun f (progn (outf \"<\" 0) (meet 0) (outf \"%d>\" $1))) (f 1) (f 2)", "<1><2>"}};
  vms::run(for_scripts(2), [&] {
    for (const auto& [source, shown] : all) EXPECT_EQ(transcript(source, {}), shown) << source;
  });
}

TEST(the_dataflow_engine, drops_what_follows_an_error_or_exit) {
  const scratch_folder folder;
  const std::string create = "(file_create \"" + (folder.path() / "late").string() + "\")";
  const std::string late = "(defun spin (while 1 nil)) (outf \"late\" 0) (for i 1 1 9 (spin))";
  EXPECT_EQ(agreed(slow + "(/ 1 (slow 0))" + create + late), "!1:47: division by zero");
  EXPECT_EQ(agreed(slow + "(if (slow 1) (exit) 0) (/ 1 0)" + create), "");
  EXPECT_EQ(agreed(slow + "(if (slow 1) (exit) 0)" + late + "(while 1 (outf \"x\" 0))"), "");
  EXPECT_FALSE(std::filesystem::exists(folder.path() / "late"));
}

TEST(the_dataflow_engine, orders_more_output_than_it_holds_back) {
  const std::string all = agreed(
      slow + "(defun f (for k 1 1 30 (outf (replicate $1 50000) 0))) (slow 0) (f 1) (f 2) (f 3)");
  EXPECT_TRUE(all == std::string(1'500'000, '1') + std::string(1'500'000, '2') +
                         std::string(1'500'000, '3'));
}

TEST(the_dataflow_engine, orders_heap_use_by_artificial_dependences) {
  EXPECT_EQ(agreed(R"(
    (defun fill (progn (for i $2 4 3999 (asyncheap_putint $1 i i)) 0))
    (defun total (progn (setq s 0) (for i 0 1 3999 (setq s (+ s (asyncheap_getint $1 i)))) s))
    (setq p (asyncheap_create 32000)) (setq sync 0)
    (for part 0 1 3 (setq sync (| sync (fill p part))))
    (outf "%d" (total (| p sync)))
    (asyncheap_delete p))"),
            "7998000");
}

}  // namespace
}  // namespace vms::test
