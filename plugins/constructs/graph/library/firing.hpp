// The task that runs the nodes of an instance.
#pragma once

#include <exception>
#include <new>
#include <string>
#include <utility>

#include <vms/graph.hpp>
#include <vms/plugin/pool.hpp>
#include <vms/plugin/task.hpp>

namespace vms::detail::graphs {

using mdf = plugin::graph_interface;

/// Runs one ready node. Where the scheduler allows it, it then goes on with a successor that this
/// made ready, and only the others become tasks of their own. It deletes itself.
class firing : public plugin::task<firing>, public plugin::pooled {
 public:
  /// Makes it the first task of an admitted instance, and submits it.
  void launch(mdf::instance& admitted, bool skipped) noexcept {
    admitted.fast = plugin::fast_path_enabled<mdf>();
    admitted.watched = is_handled(linkage<mdf>::op<mdf::start_node>);
    hand_over(admitted, {mdf::source, skipped});
  }

  static void record_failure(mdf::instance& of, mdf::index node,
                             std::exception_ptr error) noexcept {
    plugin::call<mdf>(of, mdf::fail_node{{}, node, std::move(error)});
  }

  void execute() noexcept { run(false); }

  void abandon(std::exception_ptr error) noexcept {
    record_failure(*instance_, step_.node(), std::move(error));
    run(true);
  }

  static bool wants_scheduler(const mdf::plan& plan, const mdf::node& node) noexcept {
    if (node.extra == mdf::none) return false;
    return plan.extra[node.extra].priority != 0 || plan.extra[node.extra].home_node != VMS_NONE;
  }

  /// The run's caller cannot be the one to notice: while every core follows a chain, it gets none.
  [[gnu::noinline]] static bool is_reached(const wait_limit& limit) noexcept {
    return status_of(limit, driver_time) != wait_status::done;
  }

  /// Returns whether the node succeeded.
  static bool fire(mdf::instance& of, const mdf::node& node, mdf::index at) noexcept {
    try {
      if (of.watched) [[unlikely]] {
        tell_of_start(of, at);
      }
      if (node.code != nullptr) node.code->fire(of);
      return true;
    } catch (const cut_short&) {
      return false;
    } catch (...) {
      record_failure(of, at, std::current_exception());
      return false;
    }
  }

 private:
  [[gnu::noinline]] static void tell_of_start(mdf::instance& of, mdf::index at) {
    if (at >= mdf::first_user_node) plugin::call<mdf>(of, mdf::start_node{{}, at});
  }

  /// Where each node is a task of its own, its name is that task's kind.
  [[gnu::noinline]] void take_name(const std::string& name) noexcept try {
    if (name.empty() || can_offer(*current_core())) return;
    plugin::describe(
        *this, {.priority = hints.priority, .home_node = hints.home_node, .name = name.c_str()});
  } catch (...) {
    return;  // It runs all the same.
  }

  void aim_at(mdf::step step) noexcept {
    const mdf::plan& plan = *instance_->graph;
    const mdf::node& node = plan.nodes[step.node()];
    step_ = step;
    hints.priority = node.urgency;
    hints.home_node = static_cast<std::int16_t>(
        node.extra != mdf::none ? plan.extra[node.extra].home_node : VMS_NONE);
  }

  void hand_over(mdf::instance& of, mdf::step step) noexcept {
    instance_ = &of;
    aim_at(step);
    const mdf::node& node = of.graph->nodes[step.node()];
    if (node.extra != mdf::none) take_name(of.graph->extra[node.extra].name);
    __builtin_prefetch(node.code.get());
    __builtin_prefetch(of.graph->successors.data() + node.first_successor);
    // Instances start in the order of their submission, and offers are taken newest first.
    if (step.node() == mdf::source || wants_scheduler(*of.graph, node)) {
      plugin::submit(*this);
    } else {
      plugin::offer(*this);
    }
  }

  /// A starved task has no stack of its own, so it skips its nodes and runs no user code.
  void run(bool starved) noexcept {
    mdf::instance& of = *instance_;
    const mdf::plan& plan = *of.graph;
    const mdf::node* const nodes = plan.nodes.data();
    plugin::fast_word* const counts = of.counts.data();
    const wait_limit* const limit = of.stream->limit;
    mdf::step step = step_;
    mdf::ready_nodes ready = backlog_;
    if (step.node() == mdf::source && nodes[mdf::source].code != nullptr) [[unlikely]] {
      // See control_flow.
      step = {mdf::sink, step.skipped() || starved || !fire(of, nodes[mdf::source], mdf::source)};
    }
    while (true) {
      const mdf::index at = step.node();
      const mdf::node& node = nodes[at];
      counts[at].open(node.predecessors * mdf::one_predecessor);
      if (at == mdf::sink) {
        conclude(of, !step.skipped(), starved);
        break;
      }
      mdf::gate* const gate =
          node.extra != mdf::none ? plan.extra[node.extra].entry.get() : nullptr;
      if (gate != nullptr && !enter(*gate, step, ready)) return;
      // In a large graph these are cache misses, which the node's own work can hide.
      const mdf::index likely_next = plan.successors[node.first_successor];
      __builtin_prefetch(counts + likely_next);
      __builtin_prefetch(nodes + likely_next);
      const bool skipped = step.skipped() || starved || (limit != nullptr && is_reached(*limit)) ||
                           !fire(of, node, at);
      if (gate != nullptr) plugin::call<mdf>(*gate, mdf::leave_gate{});

      // Unless this task holds a ready node, the instance may be gone after the last count.
      if (of.fast) [[likely]] {
        count_down(plan.successors.data(), node, skipped, counts, ready);
      } else {
        ready = finish(of, {at, skipped}, ready);
      }
      if (ready.empty()) break;
      step = ready.pop(counts);
      while (!ready.empty() && spin_off(of, step)) step = ready.pop(counts);
      if (ready.empty() && !may_go_on(plan, step) && spin_off(of, step)) break;
      if (!starved) plugin::give_way();
    }
    delete this;
  }

  static bool may_go_on(const mdf::plan& plan, mdf::step step) noexcept {
    if (step.node() == mdf::sink) return true;
    return can_offer(*current_core()) && !wants_scheduler(plan, plan.nodes[step.node()]);
  }

  /// Returns false if there is no memory for another task. The caller then runs the node itself.
  [[gnu::noinline]] static bool spin_off(mdf::instance& of, mdf::step step) noexcept {
    try {
      (new firing)->hand_over(of, step);
      return true;
    } catch (const std::bad_alloc&) {
      return false;
    }
  }

  /// Returns false if the gate keeps this task, which may then be running elsewhere already.
  [[gnu::noinline]] bool enter(mdf::gate& gate, mdf::step step, mdf::ready_nodes ready) noexcept {
    if (std::exchange(waited_, false)) return true;
    aim_at(step);
    backlog_ = ready;
    waited_ = true;
    ticket_ = {this, instance_->sequence};
    mdf::enter_gate request{{}, &ticket_};
    plugin::call<mdf>(gate, request);
    if (request.entered) waited_ = false;
    return request.entered;
  }

  /// The fast path of `finish`. The last predecessor is alone with a count, and need only read it.
  static void count_down(const mdf::index* successors, const mdf::node& node, bool skipped,
                         plugin::fast_word* counts, mdf::ready_nodes& ready) noexcept {
    const std::uint64_t poison = skipped ? mdf::poisoned : 0;
    const mdf::index* const end = successors + node.end_successor;
    for (const mdf::index* edge = successors + node.first_successor; edge != end; ++edge) {
      const mdf::index successor = *edge;
      std::uint64_t seen = 0;
      std::uint64_t left = 0;
      do {
        seen = counts[successor].value();
        left = (seen - mdf::one_predecessor) | poison;
      } while (left >= mdf::one_predecessor && !counts[successor].try_change(seen, left));
      if (left < mdf::one_predecessor) ready.push(counts, {successor, left == mdf::poisoned});
    }
  }

  [[gnu::noinline]] static mdf::ready_nodes finish(mdf::instance& of, mdf::step step,
                                                   mdf::ready_nodes ready) noexcept {
    mdf::finish_node request{{}, step, ready};
    plugin::call<mdf>(of, request);
    return request.ready;
  }

  [[gnu::noinline]] static void conclude(mdf::instance& of, bool whole, bool starved) noexcept {
    of.whole = whole;
    // What a starved task leaves is dropped when the instance is used again or destroyed.
    if (!starved) of.tokens.drop_all_but(of.stream->result);
    if (const auto receiver = std::move(of.receiver)) receiver->deliver(of);
    std::exception_ptr error = of.collectable ? nullptr : std::exchange(of.error, nullptr);
    plugin::call<mdf>(*of.graph, mdf::retire{{}, &of, std::move(error)});
  }

  mdf::instance* instance_ = nullptr;
  mdf::step step_{mdf::source, false};
  mdf::ready_nodes backlog_;
  mdf::ticket ticket_;
  bool waited_ = false;  // A gate submitted it, so it has its place there.
};

}  // namespace vms::detail::graphs
