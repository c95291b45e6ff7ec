// A flow computes what its program would compute in sequence.
#include <rapidcheck.h>

#include <array>
#include <optional>
#include <random>

#include <vms/check.hpp>

#include "flow_test.hpp"

namespace vms::test {
namespace {

using number = std::uint32_t;
constexpr std::size_t places = 4;

enum class action { assign, update, load, print, fail, peek, nest, loop };

/// It reads variables or cells `a` and `b`, which may be the same, and writes `target`.
struct statement {
  action does;
  number salt;
  std::size_t target, a, b;
  std::vector<statement> body;

  [[nodiscard]] number mix(number x, number y) const {
    if (salt % 8 == 0) this_vp::yield();
    if (does == action::fail && (x ^ salt) % 16 == 0)
      throw std::runtime_error(std::to_string(salt));
    return (x * 2654435761U + y + salt) >> 3U;
  }
  /// For a loop, after its iteration `done`.
  [[nodiscard]] static bool goes_on(number x, int done) { return x % 4 != 0 && done < 4; }
};

statement random_statement(std::minstd_rand& random, int depth) {
  const auto does = static_cast<action>(random() % (depth < 2 ? 8 : 7));
  statement made{
      does, static_cast<number>(random()), random() % places, random() % places, random() % places,
      {}};
  while (does == action::loop && random() % 5 != 0) {
    made.body.push_back(random_statement(random, depth + 1));
  }
  return made;
}

struct effects {
  std::array<std::optional<number>, places> variables{1, 2, 3, 4};  // Empty after a failure.
  std::array<number, places> cells{5, 6, 7, 8};
  std::vector<number> printed;
  std::string first_error;

  bool operator==(const effects&) const = default;
};

class sequential_machine {
 public:
  effects run(const std::vector<statement>& program) {
    try {
      execute(program);
    } catch (const std::bad_optional_access&) {  // The program itself read a failed variable.
      seen_.variables = {};
    }
    return seen_;
  }

 private:
  void execute(const std::vector<statement>& program) {
    for (const statement& each : program) execute(each);
  }

  void execute(const statement& s) {
    auto& variables = seen_.variables;
    const auto cell = [&](std::size_t at) {
      return spoiled_[at] ? std::nullopt : std::optional(seen_.cells[at]);
    };
    if (s.does == action::update) {
      const auto result = attempt(s, cell(s.a), cell(s.target) ? variables[s.b] : std::nullopt);
      spoiled_[s.target] = !result;
      seen_.cells[s.target] ^= result.value_or(0);
    } else if (s.does == action::load) {
      variables[s.target] = attempt(s, cell(s.a), cell(s.b));
    } else if (s.does == action::print) {
      if (seen_.first_error.empty()) seen_.printed.push_back(s.mix(*variables[s.a], *cell(s.b)));
    } else if (s.does == action::peek) {
      variables[s.target] = variables[s.a].value() + 1;
    } else if (s.does == action::loop) {
      int done = 0;
      do execute(s.body);
      while (statement::goes_on(variables[s.a].value(), ++done));
    } else {
      variables[s.target] = attempt(s, variables[s.a], variables[s.b]);
    }
  }

  std::optional<number> attempt(const statement& s, std::optional<number> x,
                                std::optional<number> y) {
    try {
      if (x && y) return s.mix(*x, *y);
    } catch (const std::runtime_error& error) {
      if (seen_.first_error.empty()) seen_.first_error = error.what();
    }
    return std::nullopt;
  }

  effects seen_;
  std::array<bool, places> spoiled_{};
};

class flow_machine {
 public:
  explicit flow_machine(std::size_t window) : flow_(window) {
    // A flow that has seen only short calls defers their dependences.
    for (int call = 0; window % 2 == 0 && call < 8; ++call) flow_.call([] {}).get();
  }

  effects run(const std::vector<statement>& program) {
    const bool stopped = !error_of([&] { execute(program); }).empty();
    seen_.first_error = error_of([&] { flow_.wait(); });
    seen_.variables = {};
    for (std::size_t at = 0; at < places && !stopped; ++at) {
      error_of([&] { seen_.variables[at] = variables_[at].get(); });
    }
    return seen_;
  }

 private:
  static std::string error_of(const std::function<void()>& fn) {
    try {
      fn();
    } catch (const std::runtime_error& error) {
      return error.what();
    }
    return {};
  }

  void execute(const std::vector<statement>& program) {
    for (const statement& each : program) execute(each);
  }

  void execute(const statement& s) {
    auto& cells = seen_.cells;
    const auto mix = [&s](number x, number y) { return s.mix(x, y); };
    if (s.does == action::update) {
      flow_.task([&](number y) { cells[s.target] ^= s.mix(cells[s.a], y); }, in(cells[s.a]),
                 variables_[s.b], inout(cells[s.target]));
    } else if (s.does == action::load) {
      variables_[s.target] =
          flow_.call([&] { return s.mix(cells[s.a], cells[s.b]); }, in(cells[s.a]), in(cells[s.b]));
    } else if (s.does == action::print) {
      flow_.ordered([&](number x) { seen_.printed.push_back(s.mix(x, cells[s.b])); },
                    variables_[s.a], in(cells[s.b]));
    } else if (s.does == action::peek) {
      variables_[s.target] = variables_[s.a].get() + 1;
    } else if (s.does == action::nest) {
      const auto nested = [mix](std::span<const var<number>> both) -> number {
        return flow().call(mix, both[0], both[1]).get();
      };
      variables_[s.target] = flow_.call(nested, std::array{variables_[s.a], variables_[s.b]});
    } else if (s.does == action::loop) {
      loop(s);
    } else {
      variables_[s.target] = flow_.call(mix, variables_[s.a], variables_[s.b]);
    }
  }

  void loop(const statement& s) {
    int done = 0;
    const auto body = [&] {
      execute(s.body);
      return flow_.call(statement::goes_on, variables_[s.a], var(++done));
    };
    flow_.speculate(s.salt % 4, body, variables_);
  }

  effects seen_;
  std::array<var<number>, places> variables_{1, 2, 3, 4};
  flow flow_;
};

TEST_P(flows, random_programs_equal_their_sequential_meaning) {
  runtime alive(configured());
  EXPECT_TRUE(rc::check([&](const std::vector<number>& seeds, std::uint8_t window) {
    std::vector<statement> program;
    for (const number seed : seeds) {
      std::minstd_rand random(seed);
      random.discard(3);
      if (program.size() < 30) program.push_back(random_statement(random, 0));
    }
    RC_ASSERT(alive.run([&] {
      return flow_machine(window + 1U).run(program) == sequential_machine().run(program);
    }));
  }));
}

TEST(flow_under_check, no_interleaving_changes_a_result) {
  std::minstd_rand random(7);
  for (std::size_t window = 1; window <= (sanitized() ? 4 : 24); ++window) {
    std::vector<statement> program(8);
    for (statement& each : program) each = random_statement(random, 0);
    const effects expected = run(on_cores(1), [&] { return sequential_machine().run(program); });
    const check_result result =
        check({.runs = 25}, [&] { return flow_machine(window).run(program) == expected; });
    ASSERT_TRUE(result) << result.report();
  }
}

TEST(flow_under_check, an_undeclared_dependence_is_found) {
  const auto outcome = [](bool declared) {
    return check({.runs = 100}, [declared] {
      int data = 0;
      const int other = 0;
      flow program;
      program.task([&] { data = 1; }, out(data));
      return program.call([&] { return data; }, in(declared ? data : other)).get() == 1;
    });
  };
  EXPECT_TRUE(outcome(true));
  EXPECT_FALSE(outcome(false));
}

}  // namespace
}  // namespace vms::test
