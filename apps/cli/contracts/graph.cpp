// The contract of graphs and streams.
#include <array>
#include <optional>
#include <stdexcept>
#include <string>

#include <vms/vms.hpp>

#include "contracts/contract.hpp"

namespace vms::cli {
namespace {

void nodes_follow_edges() {
  std::array<int, 4> runs{};
  graph diamond;
  const auto top = diamond.add([&] { ++runs[0]; });
  const auto left = diamond.add([&] { this_vp::yield(), runs[1] += runs[0]; });
  const auto right = diamond.add([&] { runs[2] += runs[0]; });
  const auto bottom = diamond.add([&] { runs[3] += runs[1] + runs[2]; });
  diamond.precede(top, left), diamond.precede(top, right);
  diamond.precede(left, bottom), diamond.precede(right, bottom);
  diamond.run(), diamond.run();
  require(runs == std::array{2, 3, 3, 8}, "a node ran early, twice or never");
}

void conditions_loop() {
  std::string ran;
  graph loop;
  const auto start = loop.add([&] { ran += 's'; });
  const auto body = loop.add([&] { this_vp::yield(), ran += 'b'; });
  const auto test = loop.add_condition([&] { return ran.size() < 3 ? 0 : 1; });
  const auto end = loop.add([&] { ran += 'e'; });
  loop.precede(start, body), loop.precede(body, test);
  loop.precede(test, body), loop.precede(test, end);
  loop.run();
  require(ran == "sbbe", "a node ran early, twice or never");
}

void instances_keep_their_tokens() {
  graph sum;
  const auto given = sum.parameter<int>("given");
  const auto text = sum.add([](int each) { return this_vp::yield(), std::to_string(each); }, given);
  const auto twice = sum.add([](int each) { return 2 * each; }, given);
  const auto both =
      sum.add([](const std::string& a, int b) { return a + std::to_string(b); }, text, twice);
  const auto call = sum.function(both, given);
  at_once(2, [&](int index) {
    require(call(index + 1) == (index == 0 ? "12" : "24"), "a token went astray");
  });
}

void failed_nodes_skip_dependants() {
  int skipped = 0;
  int ran = 0;
  graph mixed;
  const auto first = mixed.add([] { this_vp::yield(), throw std::range_error(""); });
  mixed.add([] { throw std::domain_error(""); });
  const auto sound = mixed.add([&] { this_vp::yield(), ++ran; });
  const auto joining = mixed.add([&] { ++skipped; });
  mixed.precede(first, joining), mixed.precede(sound, joining);
  for (int round = 0; round < 2; ++round)
    require_throw<std::range_error>([&] { mixed.run(); }, "the error was lost");
  require(skipped == 0 && ran == 2, "the wrong nodes were skipped");
}

void misused_graphs_throw() {
  graph ring;
  const auto one = ring.add([] {});
  const auto other = ring.add([] {});
  ring.precede(one, other);
  {
    const stream open(ring.procedure());
    require_throw<usage_error>([&] { ring.add([] {}); }, "a graph was changed under its stream");
  }
  ring.precede(other, one);
  require_throw<usage_error>([&] { ring.run(); }, "a cycle ran");
}

void streams_keep_order() {
  stream squares(pipeline<int>(farm([](int each) { return this_vp::yield(), each * each; })), 2);
  std::string popped;
  parallel_invoke(
      [&] {
        for (int each = 1; each <= 4; ++each) require(squares.push(each), "a push was refused");
        squares.close();
      },
      [&] {
        while (const auto each = squares.pop()) popped += std::to_string(*each);
      });
  require(popped == "14916", "a result was lost, doubled or out of order");
}

void streams_keep_their_window() {
  stream copies(pipeline<int>([](int each) { return each; }), 2);
  require(!copies.pop(moment), "a result came from nothing");
  require(copies.push(1) && copies.push(2), "a push with room was refused");
  require(!copies.push(3, moment), "the window was exceeded");
  parallel_invoke([&] { require(!copies.push(3), "the window was exceeded"); },
                  [&] { copies.close(); });
  require(copies.pop() == 1 && !copies.push(4), "a closed stream took an instance");
  require(copies.pop() == 2 && !copies.pop(), "closing lost a result");
}

void streams_wait_for_instances() {
  std::atomic<int> ended{0};
  graph work;
  const auto given = work.parameter<int>("given");
  work.add(
      [&](int each) {
        this_vp::yield(), ++ended;
        if (each == 1) throw std::range_error("");
        if (each == 2) throw std::domain_error("");
      },
      given);
  {
    stream jobs(work.procedure(given), 2);
    for (int each = 0; each < 3; ++each) jobs.push(each);
    require_throw<std::range_error>([&] { jobs.wait(); }, "the error was lost");
    require(ended == 3, "wait returned early");
    jobs.submit(3).get();
    jobs.push(4);
  }
  require(ended == 5, "an instance outlived its stream");
}

void gates_hold_back() {
  std::atomic<int> inside{0};
  std::string order;
  graph line;
  const auto given = line.parameter<int>("given");
  const auto few = line.add(
      {.concurrency = 2}, [&](int each) { return occupy(inside, 2), each; }, given);
  line.add(
      {.ordered = true}, [&](int each) { this_vp::yield(), order += std::to_string(each); }, few);
  stream jobs(line.procedure(given), 4);
  for (int each = 0; each < 4; ++each) jobs.push(each);
  jobs.wait();
  require(order == "0123", "an ordered node was passed out of order");
}

}  // namespace

contract graph_contract() {
  return {{"each node runs once in a run, after its predecessors", &nodes_follow_edges},
          {"a condition chooses the next node, which may be an earlier one", &conditions_loop},
          {"instances that overlap keep their own tokens", &instances_keep_their_tokens},
          {"an error skips the node's dependants, and that of the first node is thrown",
           &failed_nodes_skip_dependants},
          {"a cycle, or a change under a stream, is refused", &misused_graphs_throw},
          {"a stream gives each result once, in order", &streams_keep_order},
          {"a stream keeps to its window, and takes nothing once it is closed",
           &streams_keep_their_window},
          {"wait and the destructor outlast every instance, and the oldest error is thrown",
           &streams_wait_for_instances},
          {"a node keeps to its concurrency and its order", &gates_hold_back}};
}

}  // namespace vms::cli
