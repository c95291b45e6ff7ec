// A `for` loop of plain arithmetic runs in batches, and a `while` loop does not. They must agree.
#include <random>

#include "engines.hpp"

namespace vms::test {
namespace {

class body_writer {
 public:
  explicit body_writer(unsigned seed) : random_(seed) {}

  std::string body() {
    std::string made;
    for (auto left = 1 + random_() % 3; left > 0; --left) {
      made += fill(one_of({"(setq a (+ a E))", "(setq x (*+. E E x))", "(setq x (-. E x))",
                           "(setq b (ival E))", "(setq y (fval E))", "(setq b (+. b E))",
                           "(arsetq w (& E 63) (fval E))", "(arsetq w i (ival E))", "(setq y 4)"}),
                   3);
    }
    return made;
  }

 private:
  std::string one_of(const std::vector<std::string>& all) { return all[random_() % all.size()]; }

  std::string fill(const std::string& shape, int depth) {
    std::string made;
    for (const char each : shape) made += each == 'E' ? expression(depth - 1) : std::string{each};
    return made;
  }

  std::string expression(int depth) {
    if (random_() % 12 == 0) return one_of({"a", "b", "x", "y", "w", "(index w 0)"});
    if (depth <= 0) return one_of({"i", "i", "3", "0.5", "k", "text", "r", "nil"});
    if (random_() % 12 == 0) return fill(one_of({"(/ E (- i 40))", "(index r (+ i 30))"}), depth);
    return fill(one_of({"(+ E E)", "(*. E E)", "(*+ E E E)", "(! E)", "(index r (& E 63))", "E"}),
                depth);
  }

  std::mt19937 random_;
};

/// The loop's body starts at the same line and column whatever its head.
std::string program(const std::string& head, const std::string& body, const std::string& tail) {
  return "(setq a 1) (setq b 2) (setq x 0.25) (setq y 1.5) (setq k 7) (setq text \"12\")"
         "(for j 0 1 69 (progn (arsetq r j (if (& j 1) j (/. j 4))) (arsetq w j 0))) " +
         head + " (progn\n" + body + '\n' + tail +
         "))\n(for j 0 1 69 (outf \"%s \" (index w j)))"
         "(outf \"%s \" a) (outf \"%s \" b) (outf \"%s \" x) (outf \"%s \" y) (outf \"%s\" i)";
}

TEST(numeric_loops, agree_with_while_loops_in_results_and_errors) {
  const unsigned seeds = sanitized() ? 200 : 2000;
  unsigned failing = 0;
  vms::run(for_scripts(1), [&] {
    script::settings sequential;
    sequential.sequential = true;
    for (unsigned seed = 0; seed < seeds && !HasFailure(); ++seed) {
      const std::string body = body_writer(seed).body();
      const std::string last = std::to_string(seed % 70);
      const std::string expected = transcript(
          program("(setq i 0) (while (<= i " + last + ')', body, "(setq i (++ i))"), sequential);
      EXPECT_EQ(transcript(program("(for i 0 1 " + last, body, ""), sequential), expected) << body;
      failing += expected.starts_with('!') ? 1 : 0;
    }
  });
  EXPECT_GT(failing, 0U);
  EXPECT_LT(failing, seeds / 2);
}

TEST(numeric_loops, count_down_and_stop_at_the_largest_integer) {
  expect_values(
      {{"(progn (setq n 0) (for i 100 -3 1 (setq n (+ n i))) (cat n (cat \" \" i)))", "1717 -2"},
       {"(progn (setq n 0) (for i 9223372036854735808 1 9223372036854775807 "
        "(setq n (++ n))) (cat n (cat \" \" i)))",
        "40000 9223372036854775807"},
       {"(progn (setq n 0) (for i 1 1 99 (progn (setq n (++ n)) (setq i (+ i 2)))) n)", "33"}});
}

}  // namespace
}  // namespace vms::test
