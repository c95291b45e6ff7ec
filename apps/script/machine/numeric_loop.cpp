#include "machine/numeric_loop.hpp"

#include <algorithm>

#include "machine/arrays.hpp"

namespace vms::script {
namespace {

template <class To, class From>
void convert_step(const step& self, batch& all) {
  map_columns<From>(self, all, [](From given) { return cast<To>(given); });
}

template <class T>
void member_step(const step& self, batch& all) {
  const value& array = all.in.slots[self.site->variable];
  map_columns<integer>(self, all, [&](integer at) { return cast<T>(member(array, at)); });
}

template <class T>
void store_step(const step& self, batch& all) {
  value& array = all.in.slots[self.site->variable];
  all.for_each(*self.site, [&](std::size_t at) {
    store(array, all.cells[self.from[0] + at].whole, value(all.cells[self.from[1] + at].as<T>()),
          all.in.on.owner.chosen.most.array_members);
  });
}

number number_of(const value& given, type wanted) {
  return wanted == type::whole ? unboxed(cast<integer>(given)) : unboxed(cast<real>(given));
}

}  // namespace

class numeric_loop::builder {
 public:
  std::optional<numeric_loop> build(const expression& loop) {
    made_.weight_ = loop.weight;
    made_.counter_ = {loop.parts[0]->variable, type::whole, new_column()};
    add_statement(*loop.parts[1]);
    return fits_ && has_one_role_each() ? std::optional(std::move(made_)) : std::nullopt;
  }

 private:
  static variable* find(std::vector<variable>& among, slot place) {
    const auto found = std::ranges::find(among, place, &variable::place);
    return found != among.end() ? &*found : nullptr;
  }

  /// Otherwise an iteration could depend on an earlier one.
  [[nodiscard]] bool has_one_role_each() const {
    std::vector<slot> written = stored_;
    written.push_back(made_.counter_.place);
    for (const variable& each : made_.assigned_) written.push_back(each.place);
    return std::ranges::all_of(written, [&](slot place) {
      return std::ranges::count(written, place) == 1 && std::ranges::count(read_, place) == 0;
    });
  }

  void require(bool holds) { fits_ = fits_ && holds; }

  column_start new_column() {
    require(columns_ < most_columns);
    return columns_++ * column_size + 1;
  }

  column_start add(const step& made) { return made_.steps_.emplace_back(made).to; }

  void add_statement(const expression& each) {
    require(!each.breaks && !each.break_flag && ++statements_ <= most_columns);
    if (!fits_) return;
    const bool is_number = each.result == type::whole || each.result == type::fraction;
    if (each.op == operation::sequence) {
      for (const expression* part : each.parts) add_statement(*part);
    } else if (each.op == operation::assign && is_number) {
      add_assignment(each.variable, *each.parts[0]);
    } else if (each.op == operation::store && is_number) {
      stored_.push_back(each.variable);
      add({each.result == type::whole ? &store_step<integer> : &store_step<real>,
           &each,
           0,
           {add_value(*each.parts[0], type::whole), add_value(*each.parts[1], each.result)}});
    } else {
      fits_ = false;
    }
  }

  void add_assignment(slot target, const expression& from) {
    require(find(made_.carried_, target) == nullptr);
    const bool is_first = find(made_.assigned_, target) == nullptr;
    const variable given{
        target, from.result,
        is_first && is_step(from) ? add_builtin(from, target) : add_value(from, from.result)};
    (is_first ? made_.assigned_.emplace_back() : *find(made_.assigned_, target)) = given;
  }

  static bool is_step(const expression& each) {
    return each.op == operation::apply && each.applied->as_step.act != nullptr;
  }

  /// If the result goes to `target`, that variable's old value is the previous iteration's result.
  column_start add_builtin(const expression& each, std::optional<slot> target = {}) {
    const arithmetic& code = each.applied->as_step;
    step made{code.act, &each, new_column()};
    for (std::size_t i = 0; i < each.parts.size(); ++i) {
      const expression& part = *each.parts[i];
      if (part.op == operation::variable && part.variable == target &&
          code.takes.at(i) == each.result) {
        made_.carried_.push_back({part.variable, each.result, made.to - 1});
        made.from.at(i) = made.to - 1;
      } else {
        made.from.at(i) = add_value(part, code.takes.at(i));
      }
    }
    return add(made);
  }

  column_start converted(const expression& each, column_start from, type held, type wanted) {
    if (held == wanted) return from;
    return add({wanted == type::whole ? &convert_step<integer, real> : &convert_step<real, integer>,
                &each,
                new_column(),
                {from}});
  }

  column_start add_variable(const expression& each, type wanted) {
    const variable* const known = each.variable == made_.counter_.place
                                      ? &made_.counter_
                                      : find(made_.assigned_, each.variable);
    if (known != nullptr) return converted(each, known->at, known->held, wanted);
    for (const variable& other : made_.unchanged_) {
      if (other.place == each.variable && other.held == wanted) return other.at;
    }
    read_.push_back(each.variable);
    made_.unchanged_.push_back({each.variable, wanted, new_column()});
    return made_.unchanged_.back().at;
  }

  column_start add_value(const expression& each, type wanted) {
    if (!fits_) return 0;
    if (each.op == operation::variable) return add_variable(each, wanted);
    if (each.op == operation::constant) {
      return made_.constants_.emplace_back(new_column(), number_of(each.constant, wanted)).first;
    }
    if (each.op == operation::index) {
      read_.push_back(each.variable);
      return add({wanted == type::whole ? &member_step<integer> : &member_step<real>,
                  &each,
                  new_column(),
                  {add_value(*each.parts[0], type::whole)}});
    }
    require(is_step(each));
    return fits_ ? converted(each, add_builtin(each), each.result, wanted) : 0;
  }

  numeric_loop made_;
  std::vector<slot> read_;  // As they were before the loop.
  std::vector<slot> stored_;
  std::size_t columns_ = 0;
  std::size_t statements_ = 0;
  bool fits_ = true;
};

std::optional<numeric_loop> numeric_loop::of(const expression& loop) {
  return builder().build(loop);
}

void numeric_loop::run_steps(batch& all) const {
  value* const slots = all.in.slots;
  all.in.on.spend(weight_ * all.size);
  for (const variable& each : carried_)
    all.cells[each.at] = number_of(slots[each.place], each.held);
  for (const step& each : steps_) each.act(each, all);
  if (all.error) std::rethrow_exception(all.error);
  for (const variable& each : assigned_) {
    const number last = all.cells[each.at + all.size - 1];
    slots[each.place] = each.held == type::whole ? value(last.whole) : value(last.fraction);
  }
}

// Not inlined, so that only these loops, which call no function of the script, take the stack.
[[gnu::noinline]] void numeric_loop::finish(const frame& in, integer stride, integer limit) const {
  std::array<number, most_columns * column_size> cells;
  batch all{in, cells.data()};
  integer counter = in.slots[counter_.place].whole();
  bool goes_on = true;
  for (bool is_first = true; goes_on; is_first = false) {
    number* const counts = &cells[counter_.at];
    std::size_t size = 0;
    while (goes_on && size < batch_size) {
      counts[size++].whole = counter;
      goes_on = advance_counter(counter, stride) && is_in_range(counter, stride, limit);
    }
    all.size = size;
    if (is_first) {
      for (const auto& [at, constant] : constants_) std::fill_n(&cells[at], all.size, constant);
      for (const variable& each : unchanged_) {
        std::fill_n(&cells[each.at], all.size, number_of(in.slots[each.place], each.held));
      }
    }
    run_steps(all);
  }
  in.slots[counter_.place] = counter;
}

}  // namespace vms::script
