#include "engines.hpp"

namespace vms::test {
namespace {

TEST(script_errors, before_the_run_have_a_line_and_column) {
  expect_errors({{"(outf \"a\" 0)\n  (+ 1", "!2:3: this '(' is never closed"},
                 {"1)", "!1:2: this ')' closes nothing"},
                 {"\"é\" \"a", "!1:5: this string is never closed"},
                 {"(if 0 (Nope) 1)", "!1:8: unknown function 'Nope'"},
                 {"(+ 1)", "!1:1: '+' takes 2 arguments, not 1"},
                 {"(defun f $2) (f 1)", "!1:14: 'f' takes 2 arguments, not 1"},
                 {"(defun f (defun g 1)) (g)", "unknown function 'g'"},
                 {"(defun f 1) (defun F 2)", "defined twice"},
                 {"(setq 1 2)", "a variable's name must stand here"},
                 {"1x", "neither a number nor"},
                 {"$0", "is no argument"},
                 {"()", "must follow"},
                 {"99999999999999999999", "does not fit"},
                 {std::string(1'000'000, '('), "!1:2001: parentheses nest more than 2000"}});
}

TEST(script_errors, in_the_run_keep_the_output_so_far) {
  expect_errors(
      {{"(outf \"a\" 0) (if 0 (setq x 1) 0)\n(+ x 1)", "a!2:4: the variable 'x' is uninit"},
       {"$3", "was given no argument $3"},
       {"(defun f (progn (outf \"%d\" $1) (/ 1 $1))) (for i -2 1 2 (f i))",
        "-2-10!1:32: division by zero"},
       {"(% 1 0)", "by zero"},
       {"(/. 1 0)", "by zero"},
       {"(ln 0)", "logarithm"},
       {"(sqrt -1)", "square root"},
       {"(pow -1 .5)", "power"},
       {"(arsetq a 2 0) (index a 3)", "bad index 3: the array ends at 2"},
       {"(arsetq a 2 0) (index a 1)", "that member is uninitialised"},
       {"(arsetq a -1 0)", "negative"},
       {"(arsetq a 99999999999 0)", "at most"},
       {"(arsetq a 1 0) (arsetq a 0 a)", "member 0"},
       {"(setq a 1) (alindex a 2)", "take 2"},
       {"(asyncheap_getint 5 0)", "bad heap descriptor"},
       {"(setq h (asyncheap_create 8)) (asyncheap_delete h) (asyncheap_delete h)",
        "bad heap descriptor"},
       {"(asyncheap_putint (asyncheap_create 15) 1 0)", "leaves a heap block of 15"},
       {"(asyncheap_getstring (asyncheap_create 8) 1 9223372036854775807)", "leaves"},
       {"(space 9999999999)", "a string may have at most"},
       {"(replicate \"abcd\" 4611686018427387904)", "a string may have at most"},
       {"(after_first (after_first \"a\"))", "'after_first' failed: the string is empty"}});
}

TEST(script_errors, cover_every_unsafe_format) {
  for (const std::string format : {"%n", "%s%s", "%p", "%*d", "%1$s", "%", "%99999999999d", "%m"}) {
    EXPECT_TRUE(contains(agreed("(outf \"" + format + "\" 1)"), "!1:1: the format")) << format;
  }
  EXPECT_TRUE(contains(agreed("(gotocursor1_term \"%p1%s\" 1 1)"), "the pattern must be"));
}

TEST(script_errors, end_runaway_recursion) {
  expect_errors({{"(outf \"a\" 0) (defun f (+ 1 (f $1))) (f 0)", "a!1:28: recursion is too deep"},
                 {"(defun f (progn (setq r (mapcar \"(f)\")) (cat (index r 1) (index r 5)))) (f)",
                  "recursion is too deep"}});
}

}  // namespace
}  // namespace vms::test
