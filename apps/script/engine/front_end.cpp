// The front end steps through control flow. What is cheap and has its inputs, it runs as compiled
// code. What is long, or lacks an input, it submits as a task, and the variables that the task may
// write become pending. Each task is a front end in its turn.
//
// Compiled code waits when it meets a pending value, so every choice here is only about speed.
#include "engine/front_end.hpp"

#include <algorithm>
#include <tuple>

#include "engine/members.hpp"
#include "engine/plan.hpp"

namespace vms::script {
namespace {

/// Past this, calls run compiled, which bounds the tasks that wait on one another.
constexpr std::uint32_t deepest_stepping = 4000;

/// A loop whose tasks form a chain gains only from what overlaps inside each one, so they must be
/// far longer to be worth it. It is judged after so many iterations.
constexpr std::size_t review_period = 16;
constexpr work serial_penalty = 32;

/// Whether the caller has nothing to do but wait for a value.
enum class wanted : bool { later, now };

/// What a task takes from the frame that submits it, and gives back.
struct cluster {
  struct binding {
    slot place;
    value held;
  };
  std::vector<binding> inputs;
  std::vector<binding> outputs;
  value result;
};

void keep(const value& pending, value result) {
  promise::of(pending).result = std::move(result);
  promise::of(pending).kept = true;
}

/// Steps through one call of a function.
class front_end {
 public:
  front_end(const function& of, std::vector<value>& slots, strand& on, std::uint32_t nesting,
            std::size_t level)
      : of_(of), in_{sized(slots, of), on, nesting}, level_(level) {}

  /// The result may be pending.
  value step(const expression& each, wanted when) {
    const plan& known = *each.planned;
    const bool by_members = goes_by_members(each, when);
    if (!known.has_sites && !by_members && (when == wanted::now || !is_blocked(each))) {
      return each.compiled->as_value(in_);
    }
    if (each.op == operation::sequence) return step_sequence(each, when);
    if (each.op == operation::branch) return step_branch(each, when);
    if (each.op == operation::loop) return step_loop(each, when);
    if (each.op == operation::assign) return step_assign(each, when, by_members);
    if (known.rest != nullptr && (known.has_sites || by_members)) return step_operands(each, when);
    if (by_members) return step_member(each);
    if (each.op == operation::variable && !promise::of(in_.slots[each.variable]).is_variable) {
      return in_.slots[each.variable];
    }
    // It was blocked above. Its inputs may have come since, but it has no estimate to ask.
    if (!known.has_sites) return submit(each);
    if (when == wanted::later && (is_blocked(each) || is_long(each))) return submit(each);
    return measured(
        each, [&] { return should_open(each) ? open(each, when) : each.compiled->as_value(in_); });
  }

 private:
  static value* sized(std::vector<value>& slots, const function& of) {
    slots.resize(of.body->planned->frame_slots);
    return slots.data();
  }

  // The grain.

  [[nodiscard]] estimate& estimate_of(const expression& site) const {
    return (*site.planned->estimates)[level_];
  }

  /// Deeper tasks are many, so each must be worth more.
  [[nodiscard]] work grain() const { return in_.on.owner.chosen.grain * (1 + level_); }

  [[nodiscard]] bool is_long(const expression& site) const {
    return estimate_of(site).reaches(grain());
  }

  /// Whether a site in it reaches `threshold`, calls of `except` aside.
  [[nodiscard]] bool has_long_site(const expression& each, work threshold,
                                   const function* except = nullptr) const {
    const plan& known = *each.planned;
    if (!known.has_sites) return false;
    const expression& own = known.rest != nullptr ? *known.rest : each;
    if (known.estimates && (except == nullptr || each.callee != except) &&
        estimate_of(own).reaches(threshold)) {
      return true;
    }
    return std::ranges::any_of(each.parts, [&](const expression* part) {
      return has_long_site(*part, threshold, except);
    });
  }

  /// Calls `run`, and records its work unless some of that went to tasks.
  template <class F>
  std::invoke_result_t<F> measured(const expression& site, F&& run) {
    const work before = in_.on.spent();
    const std::size_t forks_before = in_.on.forks_made();
    auto result = run();
    if (in_.on.forks_made() == forks_before) estimate_of(site).record(in_.on.spent() - before);
    return result;
  }

  [[nodiscard]] bool should_open(const expression& site) const {
    if (site.callee == nullptr || !is_long(site)) return false;
    const expression& body = *site.callee->body;
    if (!body.planned->has_sites || body.planned->is_seamless || in_.nesting > deepest_stepping) {
      return false;
    }
    return is_linear_recursion(site) ? has_long_site(body, grain(), &of_)
                                     : level_ + 1 < front_end_levels;
  }

  [[nodiscard]] bool is_linear_recursion(const expression& site) const {
    return site.callee == &of_ && of_.body->planned->recurses_linearly;
  }

  /// Whether running it here would have to wait.
  [[nodiscard]] bool is_blocked(const expression& each) const {
    const plan& known = *each.planned;
    if (known.is.waits && in_.on.has_open_forks()) return true;
    if (known.is.uses_files && in_.on.has_open_file_forks()) return true;
    return lacks_input(known);
  }

  [[nodiscard]] bool lacks_input(const plan& known) const {
    return std::ranges::any_of(known.needs, [&](slot place) { return is_late(in_.slots[place]); });
  }

  /// Whether to take it apart, cheap though it may be, lest it wait for all of an array or make
  /// all of one pending.
  [[nodiscard]] bool goes_by_members(const expression& each, wanted when) const {
    const plan& known = *each.planned;
    if (!known.uses_members) return false;
    if (known.stores && when == wanted::later && is_blocked(each)) return true;
    return std::ranges::any_of(known.needs,
                               [&](slot place) { return is_patched(in_.slots[place]); });
  }

  // Stepping.

  bool truth_of(value condition) {
    if (condition.is(kind::pending)) in_.on.force(condition);
    return to_integer(condition) != 0;
  }

  value step_sequence(const expression& each, wanted when) {
    for (const expression* part : std::span(each.parts).first(each.parts.size() - 1)) {
      const bool may_break = each.break_flag && part->breaks;
      value result = step(*part, wanted::later);
      if (may_break && in_.is_broken(each)) return result;
    }
    return step(*each.parts.back(), when);
  }

  value step_assign(const expression& each, wanted when, bool by_members) {
    // Whole, it can change a string in place.
    if (!each.planned->has_sites && !each.parts[0]->assigns && !by_members) return submit(each);
    return in_.slots[each.variable] = step(*each.parts[0], when);
  }

  /// An `index` or `arsetq` whose operands are in temporaries.
  value step_member(const expression& each) {
    if (is_late(in_.slots[each.parts[0]->variable])) return submit(each);
    const integer index = each.parts[0]->compiled->as_integer(in_);
    if (each.op == operation::index) return read_patched_member(in_, each, index);
    return patch_member(in_, each, index, in_.slots[each.parts[1]->variable]);
  }

  value step_branch(const expression& each, wanted when) {
    const expression* const rest = each.planned->rest;
    // What follows a break cannot start before the condition is known.
    const bool waits = when == wanted::now || each.breaks;
    if (!waits && rest == nullptr && is_blocked(*each.parts[0])) return submit(each);
    value condition = step(*each.parts[0], waits ? wanted::now : wanted::later);
    if (waits || rest == nullptr || !is_late(condition)) {
      return step(*each.parts[truth_of(std::move(condition)) ? 1 : 2], when);
    }
    value& temporary = in_.slots[rest->parts[0]->variable] = std::move(condition);
    value result = submit(*rest);
    temporary = {};
    return result;
  }

  value step_operands(const expression& each, wanted when) {
    const expression& rest = *each.planned->rest;
    for (std::size_t i = 0; i < each.parts.size(); ++i) {
      const bool is_last = i + 1 == each.parts.size();
      in_.slots[rest.parts[i]->variable] = step(*each.parts[i], is_last ? when : wanted::later);
    }
    value result = step(rest, when);
    for (const expression* temporary : rest.parts) in_.slots[temporary->variable] = {};
    return result;
  }

  /// Iterations with something long in them are stepped, so that they overlap. The others run
  /// compiled: here, or as one task for all that are left.
  value step_loop(const expression& loop, wanted when) {
    const expression& body = *loop.parts[1];
    // Ahead of its inputs, each choice of a member would be a task that holds the whole array.
    if (loop.planned->picks_members && lacks_input(*loop.planned)) {
      if (when == wanted::later) return submit(loop);
      for (const slot place : loop.planned->needs) std::ignore = in_.known(place);
    }
    // Each statement that waits for a task becomes one too, so a longer body must be worth more.
    const work least = grain() + grain() / 32 * body.weight;
    work threshold = least;
    forecast reviewed = in_.on.expected;
    std::size_t stepped = 0;
    const auto& compiled = static_cast<const loop_code&>(*loop.compiled);
    value rest = integer{0};
    measured(loop, [&] {
      for (work limit = threshold;; limit = std::max(limit, limit * 2)) {
        while (has_long_site(body, threshold)) {
          if (!step_iteration(loop)) return true;
          if (++stepped % review_period == 0) {
            const bool is_serial = in_.on.expected.is_serial_since(reviewed);
            threshold = is_serial ? least * serial_penalty : least;
            reviewed = in_.on.expected;
          }
          limit = threshold;
        }
        if (when == wanted::later && (is_blocked(loop) || is_long(loop))) {
          rest = submit(loop);
          return true;
        }
        // One stepped iteration shows which site has grown.
        if (compiled.resume(in_, limit) || !step_iteration(loop)) return true;
      }
    });
    return rest;
  }

  /// Returns whether the loop goes on.
  bool step_iteration(const expression& loop) {
    if (!truth_of(step(*loop.parts[0], wanted::now)) || in_.is_broken(loop)) return false;
    in_.on.spend(loop.weight);
    step(*loop.parts[1], wanted::later);
    if (in_.is_broken(loop)) return false;
    return loop.parts.size() < 3 || loop.parts[2]->compiled->as_integer(in_) != 0;
  }

  value open(const expression& call, wanted when) {
    const function& callee = *call.callee;
    std::vector<value> slots;
    slots.reserve(callee.body->planned->frame_slots);
    for (const expression* part : call.parts) slots.push_back(part->compiled->as_value(in_));
    in_.on.spend(callee.body->weight);
    // What other callers taught of a recursion says nothing of this one's size.
    if (&callee != &of_ && !estimate_of(call).is_known()) forget_recursion(*callee.body, callee);
    front_end inner(callee, slots, in_.on, in_.enter(call, nullptr).nesting,
                    is_linear_recursion(call) ? level_ : level_ + 1);
    return inner.step(*callee.body, when);
  }

  static void forget_recursion(const expression& each, const function& of) {
    const plan& known = *each.planned;
    if (each.callee == &of) {
      const plan& own = known.rest != nullptr ? *known.rest->planned : known;
      for (estimate& level : *own.estimates) level.forget();
    }
    for (const expression* part : each.parts) {
      if (part->planned->has_sites) forget_recursion(*part, of);
    }
  }

  // Tasks.

  value submit(const expression& each) {
    const plan& known = *each.planned;
    for (const slot_set* places : {&known.needs, &known.writes}) {
      for (const slot place : *places) {
        if (is_patched(in_.slots[place])) seal(in_.on, in_.slots[place]);
      }
    }
    const auto made = std::make_shared<cluster>();
    std::vector<var<void>> awaited;
    work inputs_ready_at = 0;
    for (const slot place : known.needs) {
      const value& held = in_.slots[place];
      if (held.is(kind::pending)) {
        inputs_ready_at = std::max(inputs_ready_at, promise::of(held).ready_at);
      }
      if (is_late(held)) awaited.push_back(promise::of(held).producer);
      if (!std::ranges::binary_search(known.writes, place)) made->inputs.push_back({place, held});
    }
    // The old version goes along even if it is not needed, in case nothing replaces it.
    for (const slot place : known.writes) {
      value fresh(kind::pending, new promise);
      promise::of(fresh).is_variable = true;
      made->outputs.push_back({place, fresh});
      made->inputs.push_back({place, std::exchange(in_.slots[place], std::move(fresh))});
    }
    value result = made->result = value(kind::pending, new promise);

    const auto run = [&each, &of = of_, nesting = in_.nesting, level = level_, made](strand& on) {
      std::vector<value> slots;
      front_end(of, slots, on, nesting, level).run_task(each, std::move(*made));
    };
    const var<void> ended = in_.on.fork(run, awaited, known.is.uses_files);
    const work ready_at = in_.on.expected.add(
        inputs_ready_at, known.estimates ? estimate_of(each).known_or(grain()) : 0);
    const auto connect = [&](const value& pending) {
      promise::of(pending).producer = ended;
      promise::of(pending).ready_at = ready_at;
    };
    connect(result);
    for (const slot place : known.writes) connect(in_.slots[place]);
    return result;
  }

  void run_task(const expression& each, cluster own) {
    for (cluster::binding& input : own.inputs) in_.slots[input.place] = std::move(input.held);
    value result = step(each, wanted::now);
    if (result.is(kind::pending)) in_.on.force(result);
    for (const cluster::binding& output : own.outputs) {
      keep(output.held, std::move(in_.known(output.place)));
    }
    keep(own.result, std::move(result));
    if (in_.on.forks_made() == 0 || !each.planned->estimates) return;
    in_.on.settle();
    estimate_of(each).record(in_.on.spent());
  }

  const function& of_;
  frame in_;
  std::size_t level_;
};

}  // namespace

void run_dataflow(const function& script, std::vector<value> slots, strand& on) {
  front_end(script, slots, on, 0, 0).step(*script.body, wanted::now);
}

}  // namespace vms::script
