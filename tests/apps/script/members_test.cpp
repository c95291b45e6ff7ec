// The members of one array, while tasks compute them.
#include <random>

#include "engines.hpp"

namespace vms::test {
namespace {

// `meet` returns only when two calls of it run at once, so these end only if the calls overlap.
TEST(independent_members, are_updated_at_the_same_time) {
  const std::vector<std::string> updates{
      "(for i 0 1 1 (arsetq a i (meet (index a i))))",
      "(for i 1 -1 0 (arsetq a i (-- (meet (++ (index a i))))))",
      "(for i 0 1 1 (progn (setq x (index a i)) (setq y (meet x)) (arsetq a i y)))",
      "(arsetq a 0 (meet (index a 0))) (arsetq a 1 (meet (index a 1)))",
      R"((for round 1 1 2 (for i 0 1 1 (arsetq a i (slow (index a i)))))
         (for i 0 1 1 (arsetq a i (meet (index a i)))))",
      "(for i 0 1 1 (if (> (index a i) 0) (arsetq a i (meet (index a i))) nil))",
      "(for i 0 1 1 (arsetq a (- (index b i) 5) (meet (index a i))))",
      "(defun f (progn (for i 0 1 1 (arsetq $1 i (meet (index $1 i)))) $1)) (setq a (f a))"};
  vms::run(for_scripts(2), [&] {
    for (const char* start : {"(setq a b)", "(setq a (slow b)) (setq b (slow b))"}) {
      for (const std::string& update : updates) {
        std::string source = slow + "(arsetq b 0 5) (arsetq b 1 6)";
        source.append(start).append(update).append("(cat (index a 0) (index a 1))");
        EXPECT_EQ(transcript(source, {}), "56") << source;
      }
    }
  });
}

TEST(dependent_members, keep_their_order) {
  expect_transcripts(
      {{slow + "(setq a 1) (for i 1 1 40 (arsetq a i (slow (* 2 (index a (-- i)))))) (index a 40)",
        "1099511627776\n"},
       {slow + "(arsetq a 1 (slow 1)) (arsetq a 1 2) (index a 1)", "2\n"},
       {slow + "(arsetq a 1 (slow 1)) (setq b a) (arsetq a 1 (slow 2)) (index b 1)", "1\n"},
       {slow + "(setq a (slow 3)) (arsetq a 4 (slow 1)) (cat (index a 0) (indices a))", "35"},
       {slow + "(arsetq a 1 (slow 1)) (arsetq a 2 a) (setq b (index a 2)) (index b 1)", "1\n"}});
}

TEST(pending_members, give_the_errors_of_known_ones) {
  const std::string start = slow + "(arsetq b 1 0) (setq a (slow b)) (arsetq a 5 (slow 1))";
  const std::string end = "(outf \"late\" 0)";
  expect_errors({{start + "(index a 6)" + end, "the array ends at 5"},
                 {start + "(index a 3)" + end, "that member is uninitialised"},
                 {start + "(index a -1)" + end, "negative"},
                 {start + "(arsetq a -1 (slow 1))" + end, "negative"},
                 {start + "(arsetq a 9999999999 (slow 1))" + end, "at most"},
                 {start + "(arsetq a 0 (slow b)) (arsetq a 0 1)" + end, "member 0"},
                 {start + "(arsetq a 1 (/ 1 (slow 0))) (arsetq a -1 1)", "division by zero"},
                 {slow + "(arsetq a 2 (slow 1)) (index a 0)" + end, "member is uninitialised"}});
}

TEST(random_updates_of_members, agree_on_both_engines) {
  const std::vector<std::string> values{"(f (index V I))",
                                        "(index V I)",
                                        "(f x)",
                                        "x",
                                        "i",
                                        "(+ (index V I) (f (index V I)))",
                                        "(indices V)",
                                        "(f (arsetq V I (f i)))"};
  const std::vector<std::string> statements{"(arsetq V I E)",
                                            "(arsetq V I E)",
                                            "(arsetq V I (% (+ E E) 99))",
                                            "(setq x E)",
                                            "(setq V V)",
                                            "(setq V (g V))",
                                            "(outf \"%d,\" E)",
                                            "(if (& E 1) S S)",
                                            "(if (& E 15) S (break))",
                                            "(for j 0 1 2 S)",
                                            "(arsetq V (+ 40 i) V)",
                                            "(arsetq V (& E 31) E)"};
  const std::vector<std::string> indices{"i", "i", "(++ i)", "0", "(& x 31)", "(- 39 i)"};
  for (unsigned seed = 0; seed < (sanitized() ? 20U : 200U) && !HasFailure(); ++seed) {
    std::mt19937 random(seed);
    const auto one_of = [&](const std::vector<std::string>& all) {
      return all[random() % all.size()];
    };
    std::string source =
        "(defun f (progn (for k 1 1 50 nil) (% (*+ $1 7 3) 101))) (defun g (progn (f 0) $1))"
        "(for i 0 1 39 (arsetq a i i)) (setq b a) (setq x 1)"
        "(for i 0 1 38 (progn S S)) (for i 0 1 38 (progn S S S))"
        "(for i 0 1 39 (outf \"%d \" (+ (index a i) (* 1000 (index b i)))))";
    for (std::size_t at = 0; (at = source.find_first_of("SEIV", at)) != std::string::npos;) {
      const char hole = source[at];
      source.replace(at, 1,
                     hole == 'S'   ? one_of(statements)
                     : hole == 'E' ? one_of(values)
                     : hole == 'I' ? one_of(indices)
                                   : one_of({"a", "b"}));
    }
    const std::string shown = agreed(source, for_scripts(1 + static_cast<int>(seed % 3)));
    EXPECT_EQ(shown.find('!'), std::string::npos) << shown;
  }
}

}  // namespace
}  // namespace vms::test
