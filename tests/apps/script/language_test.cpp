#include "engines.hpp"

namespace vms::test {
namespace {

TEST(language, has_integers) {
  expect_values({{"(* 2 (iadd 2 +2))", "8"},
                 {"(/ -7 2)", "-3"},
                 {"(% -7 2)", "-1"},
                 {"(*+ 2 3 4)", "10"},
                 {"(0- (iabs -3))", "-3"},
                 {"(++ (idecr 5))", "5"},
                 {"(^ (| 1 6) (& 6 3))", "5"},
                 {"(~ 0)", "-1"},
                 {"(>> -8 1)", "-4"},
                 {"(<< 1 64)", "0"},
                 {"(+ 1.9 \"2 apples\")", "3"},
                 {"(ival nil)", "0"},
                 {"(++ 9223372036854775807)", "-9223372036854775808"},
                 {"(/ -9223372036854775808 -1)", "-9223372036854775808"},
                 {"(ival 1e300)", "9223372036854775807"},
                 {"(<= (irnd 3) 3)", "1"}});
}

TEST(language, has_floats) {
  expect_values({{"(/. 1 4)", "2.5000000000000000E-01"},
                 {"(ival (*+. 2.5 2 .5e1))", "10"},
                 {"(ival (round -2.5))", "-3"},
                 {"(ival (int 2.9))", "2"},
                 {"(ival (** 2 10))", "1024"},
                 {"(ival (sqrt \"16.5\"))", "4"},
                 {"(str_fmt \"%.4f\" (cas 1))", "1.3818"},
                 {"(< (frnd 1) 1)", "1"},
                 {"(str_fmt \"%.4f\" (ln (exp (atn 1))))", "0.7854"},
                 {"(str_fmt \"%.4f\" (+. (+. (ee) (pi)) (-. (phi) (gamma))))", "6.9007"}});
}

TEST(language, compares_in_the_type_of_the_first_argument) {
  expect_values({{"(< 1 1.5)", "0"},
                 {"(< 1. 1.5)", "1"},
                 {"(< \"10\" 9)", "1"},
                 {"(equal 7 $2)", "1"},
                 {"(== $2 7)", "0"},
                 {"(> $1 9)", "1"},
                 {"(== nil nil)", "1"},
                 {"(!= nil 0)", "1"},
                 {"(&& 0 (/ 1 0))", "0"},
                 {"(or 5 (/ 1 0))", "1"},
                 {"(and 2 3)", "1"},
                 {"(! 0)", "1"}});
}

TEST(language, has_strings) {
  expect_values({{R"(("a\t" "\0x41\"#"))", "a\tA\"#"},
                 {R"((at "b" "abcb"))", "2"},
                 {R"((rat "b" "abcb"))", "4"},
                 {R"((at "x" "abc"))", "0"},
                 {R"((cat (left "abcd" 1) (leftr "abcd" 1)))", "aabc"},
                 {R"((cat (right "abcd" 1) (rightl "abcd" 1)))", "dbcd"},
                 {R"((substr "abcd" 2 2))", "bc"},
                 {R"((substr "abcd" 9 -1))", ""},
                 {R"((strtran "a.b." "." ".."))", "a..b.."},
                 {R"((replicate "ab" 2))", "abab"},
                 {R"((cat (padl 1 3) (cat (padc 2 4) (padr 3 2))))", "1   2   3"},
                 {R"((pack " a \n b "))", "a b"},
                 {R"((alltrim " a b\n"))", "a b"},
                 {R"((cat (ltrim " a ") (rtrim " b ")))", "a  b"},
                 {"(len (space 3))", "3"},
                 {R"((cat (tail " a b c") (head " a b")))", "b ca"},
                 {R"x((lsp_head " (a \")\" (b)) c"))x", "(a \")\" (b))"},
                 {R"x((lsp_tail "a(b) c"))x", "(b) c"},
                 {R"((rev (upper "abé")))",
                  "\xA9\xC3"
                  "BA"},
                 {R"((chr (++ (asc (lower "A")))))", "b"},
                 {"(dump_s2i (dump_i2s -5))", "-5"},
                 {"(ival (dump_s2f (dump_f2s 3)))", "3"},
                 {R"((str_unraw "\e\0x01"))", R"(\e\0x01)"},
                 {R"((str_raw "a\\n"))", "a\n"},
                 {R"((str_dump "a\n"))", R"(a\0x0A)"},
                 {R"((cat (cat (type 1) (type 1.)) (cat (type "") (type nil))))", "IFSZ"},
                 {"(str_fmt (prn_integer_fmt) 2.5)", "2"},
                 {R"((str_fmt "%-3.1s|%%" "xy"))", "x  |%"},
                 {R"((str_fmt "%#06lx" 255))", "0x00ff"},
                 {R"((str_fmt "%c" 65))", "A"},
                 {R"((progn (setq s "a") (cat s (setq s "b"))))", "ab"},
                 {R"((progn (setq s "a") (setq t s) (setq s (cat s s)) (cat s t)))", "aaa"}});
}

TEST(language, has_arrays_that_grow_and_are_values) {
  expect_values(
      {{"(progn (arsetq a 9 1) (indices a))", "10"},
       {"(progn (arsetq a 0 1) (setq b a) (arsetq a 0 2) (cat (index a 0) (index b 0)))", "21"},
       {"(progn (setq a 4) (arsetq a 2 6) (alsetq b (alindex a 2)) (cat b (indices b)))", "42"},
       {"(progn (arsetq a 1 7) (arsetq t 1 a) (setq u (index t 1)) (index u 1))", "7"},
       {"(progn (setq l 0) (for i 1 1 3000 (progn (arsetq n 0 i) (arsetq n 1 l) (setq l n))) l)",
        "3000"}});
}

TEST(language, has_loops_and_functions) {
  expect_transcripts(
      {{"(for i 5 -2 1 (outf \"%d\" i)) (outf \" %d\" i)", "531 -1"},
       {"(for i 9223372036854775806 1 9223372036854775807 (outf \"x\" 0))", "xx"},
       {"(for i 1 1 2 (for j 1 1 9 (progn (if (> j i) (break) nil) (outf \"%d\" j))))", "112"},
       {"(setq n 0) (while 1 (if (== (setq n (++ n)) 3) (break) nil)) n", "3\n"},
       {"(defun f (progn (outf \"a\" 0) (break) (outf \"b\" 0))) (f) (F) \"\"", "aa"},
       {"(defun even? (if $1 (odd? (-- $1)) 1)) (defun odd? (if $1 (even? (-- $1)) 0)) (even? 10)",
        "1\n"},
       {"(defun f (progn (defun g (* 2 $1)) (setq x 1) (g $1))) (setq X 5) (+ (f 3) x)", "11\n"},
       {"(setq a==b-c 1) (rem (nothing here)) A==B-C # so", "1\n"},
       {"(defun f (progn (outf \"a\" 0) (exit))) (f) (outf \"b\" 0)", "a"}});
}

TEST(language, prints_a_last_value_but_not_a_last_statement) {
  expect_transcripts({{"(cat \"a\" $1)", "a12"},
                      {"(outf \"a\" 0)", "a"},
                      {"(setq a 1)", ""},
                      {"(defun f (outf \"a\" 0)) (f)", "a"},
                      {"(defun f (setq a 1)) (f)", "1\n"},
                      {"(if 0 (outf \"a\" 0) 2)", "2\n"},
                      {"", ""}});
}

TEST(language, has_a_heap) {
  expect_transcripts({{R"((setq h (asyncheap_create 16))
      (setq h (* h (asyncheap_putint h 0 7)))
      (setq h (* h (asyncheap_putfloat h 1 1.5)))
      (setq copy (scale (asyncheap_replicate h) 2))
      (setq h (asyncheap_reallocate (| h (& 0 copy)) 19))
      (setq h (* h (asyncheap_putstring h 16 "abc")))
      (outf "%d " (asyncheap_getint h 0)) (outf "%s " (asyncheap_getstring h 17 2))
      (outf "%g " (asyncheap_getfloat copy 1)) (outf "%d " (asyncheap_create -1))
      (outf "%d" (asyncheap_delete (* h (!= 0 (asyncheap_getaddress h))))))",
                       "7 bc 3 0 1"}});
}

TEST(language, has_files) {
  const scratch_folder folder;
  EXPECT_EQ(agreed("(setq path \"" + (folder.path() / "f").string() + R"(")
      (defun save (progn (setq f (file_create $1)) (file_write f $2) (file_close f)))
      (save path "abcdef") (setq f (file_open path))
      (outf "%s " (file_read f 2)) (file_seek_end f -1) (outf "%s " (file_read f 9))
      (outf "%d " (file_close f)) (outf "%d " (file_close f)) (outf "%d " (file_write 99 "x"))
      (outf "%d " (file_remove path)) (outf "%d" (file_open path)))"),
            "ab f 0 -1 -1 0 -1");
}

TEST(language, has_terminal_functions) {
  const scoped_variable term("TERM", "vt100");
  expect_values({{"(cat term_type (gotocursor_term 2 3))", "vt100\x1B[3;4H"},
                 {"(cat bold_term (reverse_term))", "\x1B[1m\x1B[7m"},
                 {"(gotocursor1_term gotocursor_term 0 0)", "\x1B[1;1H"},
                 {"(progn (reinit_terminal \"none\") (clrscr_term))", ""},
                 {"(> (* (lines_term) columns_term) 0)", "1"},
                 {"(getenv \"TERM\")", "vt100"}});
}

TEST(language, evaluates_strings_with_mapcar) {
  const auto member = [](const std::string& code, int index) {
    return "(progn (defun twice (* 2 $1)) (setq r (mapcar \"" + code + "\")) (index r " +
           std::to_string(index) + "))";
  };
  expect_values({{member("(twice 21)", 1), "42"},
                 {member("(outf \\\"a\\\" 0) (exit) (outf \\\"b\\\" 0)", 0), "a"},
                 {member("(+ 1", 3), "1:1: this '(' is never closed"},
                 {member("(/ 1 0)", 4), "1"},
                 {member("(rise_error_info 99 \\\"no\\\")", 5), "1:1: no"}});
}

TEST(language, reads_files_as_editors_save_them) {
  const std::string plain = "#!/bin/vms\r\n(outf \"a\r\nb\" 0) # note\r\n(outf \"c\" 0)";
  std::string little;
  std::string big;
  for (const char each : plain) {
    little += {each, '\0'};
    big += {'\0', each};
  }
  for (const std::string& saved :
       {plain, "\xEF\xBB\xBF" + plain, "\xFF\xFE" + little, "\xFE\xFF" + big, little, big}) {
    EXPECT_EQ(agreed(saved), "a\nbc");
  }
  EXPECT_EQ(agreed("\xFF\xFE" + little + 'x'), "!4:1: this line is not valid UTF-16");
}

}  // namespace
}  // namespace vms::test
