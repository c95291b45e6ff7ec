// The stock profile, and `--include`.
#include "engines.hpp"

namespace vms::test {
namespace {

TEST(the_stock_profile, has_functions_of_numbers) {
  expect_values({{"(min 3 -2)", "-2"},
                 {"(max 3 -2)", "3"},
                 {"(type (max 2 2.5))", "F"},
                 {"(type (min 2 2.5))", "F"},
                 {"(ival (min 1.5 7))", "1"},
                 {"(max \"10\" 9)", "9"},
                 {"(type (min nil 0))", "Z"},
                 {"(max_int)", "9223372036854775807"},
                 {"(all+ 1 2.5)", "3"},
                 {"(all+ \"1\" 2)", "12"},
                 {"(== (all+ .5 2) 2.5)", "1"},
                 {"(ifact -1)", "1"},
                 {"(ifact 20)", "2432902008176640000"},
                 {"(ifact (max_int))", "0"},
                 {"(== (ffact 2.5) 3.75)", "1"},
                 {"(ffact 1e300)", "INF"},
                 {"(str_fmt \"%g\" (ftg (/. (pi) 4)))", "1"},
                 {"(str_fmt \"%g\" (flog 2 1024))", "10"},
                 {"(str_fmt \"%g\" (flog1 -2 -8))", "3"},
                 {"(str_fmt \"%g\" (flog1 4 2))", "0.5"}});
  expect_errors({{"(flog 1 2)", "base 1"},
                 {"(flog 2 0)", "positive"},
                 {"(flog1 -2 8)", "no power of this base"}});
}

TEST(the_stock_profile, has_functions_of_lists) {
  const std::string lists =
      R"((setq a 2) (arsetq a 1 7) (arsetq a 2 "x\n") (setq b 1) (arsetq b 1 a))";
  expect_transcripts(
      {{lists + "(format_list_4print (concat_list a b))", R"((7 "x\n" (7 "x\n")))"},
       {"(format_list_4print 0)", "()"},
       {lists + "(setq c (+complex a b)) (cat (index c 0) (cat (index c 1) (index a 1)))", "397"},
       {"(setq l 0) (for i 1 1 3000 (progn (setq n 1) (arsetq n 1 l) (setq l n)))"
        "(len (format_list_4print l))",
        "6001\n"}});
  expect_errors({{"(format_list_4print 3)", "!1:1: bad index 1"},
                 {"(concat_list 0 (max_int))", "bad index 1"}});
}

TEST(the_stock_profile, runs_text_and_reads_files) {
  const scratch_folder folder;
  expect_values(
      {{R"x((fastlisp "(outf \"a\" 0) (max 1 2)"))x", "a2"},
       {R"x((fastlisp "(setq l 1) (arsetq l 1 5) l"))x", "(5)"},
       {R"x((fastlisp "(outf \"a\" 0) (/ 1 0)"))x", "a[Run-time error 1]: 1:14: division by zero"},
       {R"x((fastlisp "("))x", "[Syntax error 256]: 1:1: this '(' is never closed"},
       {"(get_file \"" + std::string(folder.write("text", "a\r\nb")) + "\")", "a\r\nb"},
       {"(get_file \"/no/file\")", "*** Error: cannot open /no/file"}});
}

TEST(the_stock_profile, gives_way_to_a_script) {
  expect_transcripts({{"(defun max (+ $1 (+ $2 $3))) (max 1 2 3)", "6\n"},
                      {"(defun f (progn (defun min 9) (min))) (setq max 4) (min (f) max)", "4\n"},
                      {"(defun id_cpuproc 7) (id_cpuproc)", "7\n"}});
}

TEST(included_profiles, hide_earlier_ones_and_give_way_to_the_script) {
  const scratch_folder folder;
  const std::string first = folder.write(
      "first.cfg",
      "\xEF\xBB\xBF# A note\r\n(rem x) (defun a (b)) (defun b 1) (defun c 2) (defun min 3)");
  const std::string second = folder.write("second.cfg", "(defun c (+ 3 (a))) (defun d 0)");
  const std::string path = folder.write("main.flp", R"x((defun b 5) (defun d 6)
      (outf "%d" (a)) (outf "%d" (b)) (outf "%d" (c)) (outf "%d" (min)) (fastlisp "(cat (c) (d))"))x");
  for (const char* engine : {"--sequential", "--"}) {
    EXPECT_EQ(execute({SCRIPT, "--include", first, "--include=" + second, engine, path}).out,
              "154346");
  }
}

TEST(included_profiles, are_named_in_their_errors) {
  const scratch_folder folder;
  const std::string path = folder.write("main.flp", "(defun own 1) (f)");
  const examples all{
      {"(defun f\n (/ 1 0))", ":2:2: division by zero\n"},
      {"(defun f (own))", ":1:11: unknown function 'own'\n"},
      {"(defun f 1", ":1:1: this '(' is never closed\n"},
      {std::string("\xFF\xFE(\0(", 5), ":1:1: this line is not valid UTF-16\n"},
      {"(setq x 1)", ":1:1: a profile may hold only (defun ...) forms and comments\n"}};
  for (const auto& [text, message] : all) {
    const std::string profile = folder.write("bad.cfg", text);
    const outcome ended = execute({SCRIPT, "--include", profile, path});
    EXPECT_EQ(ended.err, profile + message);
    EXPECT_EQ(ended.status, 1);
  }
  const outcome missing = execute({SCRIPT, "--include", folder.path() / "none", path});
  EXPECT_TRUE(contains(missing.err, "cannot read"));
  EXPECT_EQ(missing.status, 2);
}

TEST(a_function_of_a_profile, uses_the_heap_in_order) {
  script::settings chosen = with_grain(0);
  chosen.profiles = {{"heap.cfg", R"((defun last (progn
      (for i 1 1 300000 (asyncheap_putint $1 0 i)) (asyncheap_getint $1 0))))"}};
  vms::run(for_scripts(2),
           [&] { EXPECT_EQ(transcript("(last (asyncheap_create 8))", chosen), "300000\n"); });
}

}  // namespace
}  // namespace vms::test
