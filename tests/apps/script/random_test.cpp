// Random programs give the same transcript on both engines.
#include <random>

#include "engines.hpp"

namespace vms::test {
namespace {

/// Every program ends: loops have counters of their own, and a function calls only later ones, or
/// itself with a smaller first argument.
class program_writer {
 public:
  explicit program_writer(unsigned seed) : random_(seed) {}

  std::string program() {
    std::string all;
    for (current_ = functions; current_ > 0; --current_) {
      all += "(defun f" + std::to_string(current_) + " (progn (setq a $2) " + start() + block(3) +
             "))\n";
    }
    return all + "(setq a 1) (file_close (file_create (getenv \"script_file\"))) " + start() +
           block(4) + block(4) + "(outf \"%s\" (cat a (cat b (cat c (index r 1)))))";
  }

 private:
  static constexpr int functions = 3;

  int below(int bound) { return static_cast<int>(random_() % bound); }
  std::string one_of(const std::vector<std::string>& all) { return all[random_() % all.size()]; }
  std::string variable() { return below(300) == 0 ? "rare" : one_of({"a", "b", "c"}); }
  static std::string start() { return "(setq b 2) (setq c \"3\") (for i 0 1 3 (arsetq r i i)) "; }

  /// Replaces each E by an expression, each B by a block and each V by a variable.
  std::string fill(const std::string& shape, int depth) {
    std::string made;
    for (const char each : shape) {
      made += each == 'E'   ? expression(depth - 1)
              : each == 'B' ? block(depth - 1)
              : each == 'V' ? variable()
                            : std::string{each};
    }
    return made;
  }

  std::string call(int depth) {
    if (current_ > 0 && below(4) == 0) {
      return fill("(if (> $1 0) (f" + std::to_string(current_) + " (-- $1) E) 0)", depth);
    }
    if (current_ == functions) return variable();
    const int callee = current_ + 1 + below(functions - current_);
    return fill("(f" + std::to_string(callee) + " (& E 1) E)", depth);
  }

  std::string expression(int depth) {
    if (depth <= 0)
      return below(3) == 0 ? one_of({"0", "1", "7", "2.5", "\"x\"", "nil"}) : variable();
    if (below(4) == 0) return call(depth);
    if (below(80) == 0) return fill(one_of({"(/ E E)", "(index r E)", "(if E 0 (exit))"}), depth);
    return fill(
        one_of({"(+ E E)", "(* E E)", "(-. E E)", "(< E E)", "(== E E)", "(&& E E)", "(|| E E)",
                "(if E E E)", "(setq V E)", "(right (cat E E) 9)", "V", "(index r (& E 3))",
                "(type E)", "(outf \"%s,\" E)", "(mapcar E)", "(if (& E 7) E (break))"}),
        depth);
  }

  std::string statement(int depth) {
    if (depth <= 0) return fill("(setq V E)", 2);
    const std::string counter = 'n' + std::to_string(depth);
    return fill(
        one_of({"(setq V E)", "(setq V E)", "(outf \"%s;\" E)", "(arsetq r (& E 3) (ival E))",
                "(setq c (cat c (left E 1)))", "(if E B B)", "(if (& E 3) nil (break))",
                "(for " + counter + " 1 1 (& E 3) B)", "(setq q r)", "E",
                "(progn (setq " + counter + " 3) (while (setq " + counter + " (-- " + counter +
                    ")) B))",
                below(2) == 0 ? "(progn (setq f (file_open (getenv \"script_file\"))) (outf "
                                "\"%s|\" (file_read f 9)) (file_close f))"
                              : "(progn (setq w E) (setq f (file_create (getenv \"script_file\"))) "
                                "(file_write f w) (file_close f))"}),
        depth);
  }

  std::string block(int depth) {
    std::string made = "(progn ";
    for (int left = 1 + below(4); left > 0; --left) made += statement(depth);
    return made + ')';
  }

  std::mt19937 random_;
  int current_ = 0;
};

TEST(random_scripts, agree_on_both_engines) {
  const char* const asked = std::getenv("SCRIPT_SEEDS");
  const std::size_t seeds = asked != nullptr ? std::stoul(asked) : sanitized() ? 40 : 400;
  const scratch_folder folder;
  const scoped_variable path("script_file", folder.path() / "shared");
  unsigned failing = 0;
  for (unsigned seed = 0; seed < seeds && !HasFailure(); ++seed) {
    options runtime = for_scripts(1 + static_cast<int>(seed % 3));
    runtime.scheduler = seed % 4 == 0 ? "fifo" : "steal";
    const std::string source = program_writer(seed).program();
    failing += agreed(source, runtime).find('!') != std::string::npos ? 1 : 0;
  }
  EXPECT_GT(failing, 0U);
  EXPECT_LT(failing, seeds / 2);
}

}  // namespace
}  // namespace vms::test
