// The contract of flows.
#include <stdexcept>
#include <string>

#include <vms/vms.hpp>

#include "contracts/contract.hpp"

namespace vms::cli {
namespace {

void flow_is_sequential() {
  flow program;
  std::string printed;
  var<int> value = program.call([] { return this_vp::yield(), 1; });
  for (int round = 0; round < 3; ++round) {
    program.ordered([&](int seen) { this_vp::yield(), printed += std::to_string(seen); }, value);
    value = program.call([](int old) { return old + 1; }, value);
  }
  require(value.get() == 4, "get returned before its call");
  program.wait();
  require(printed == "123", "calls ran out of order");
}

void flow_orders_accesses() {
  int data = 0;
  int seen = 0;
  {
    flow program;
    program.task([&] { this_vp::yield(), data = 1; }, out(data));
    program.task([&] { this_vp::yield(), seen = data; }, in(data));
    program.task([&] { data += 2; }, inout(data));
  }
  require(seen == 1 && data == 3, "calls overlapped on their data, or outlived their flow");
}

void flow_overlaps_calls() {
  channel<int> link;
  flow program;
  program.task([&] { link.receive(); });
  program.task([&] { link.send(1); });
  program.wait();
}

void flow_keeps_its_window() {
  std::atomic<int> ended{0};
  flow program(2);
  for (int submitted = 1; submitted <= 5; ++submitted) {
    program.task([&] { this_vp::yield(), ++ended; });
    require(submitted - ended <= 2, "the window was exceeded");
  }
  program.wait();
  require(ended == 5, "a call ran twice or never");
}

void flow_skips_after_errors() {
  int skipped = 0;
  bool ran = false;
  flow program;
  require(!program.failed(), "a new flow has failed");
  const var<int> bad = program.call([]() -> int { throw std::range_error(""); });
  program.task([&](int) { ++skipped; }, bad);
  program.task([&] { ran = true; });
  program.ordered([&] { ++skipped; });
  while (!program.failed()) this_vp::yield();
  require_throw<std::range_error>([&] { program.wait(); }, "the error was lost");
  require(skipped == 0 && ran, "the wrong calls were skipped");
}

void flow_speculates() {
  int index = 0;
  int effects = 0;
  flow program;
  const auto body = [&] {
    program.task([&] { ++effects; }, inout(effects));
    return program.call([own = ++index] { return own < 2; });
  };
  require(program.speculate(3, body, index) == 2, "the loop ended in the wrong iteration");
  program.task([&] { effects += 10; }, inout(effects));
  program.wait();
  require(effects == 12, "a call past the exit ran, or one after the loop did not");
}

}  // namespace

contract flow_contract() {
  return {
      {"the result is the sequential program's", &flow_is_sequential},
      {"calls take turns on data in place, and the destructor waits for them",
       &flow_orders_accesses},
      {"calls that share nothing may wait for each other", &flow_overlaps_calls},
      {"no more calls are unfinished than the window", &flow_keeps_its_window},
      {"an error skips the calls that depend on it, and reaches wait", &flow_skips_after_errors},
      {"a speculative loop has no effects past its exit", &flow_speculates}};
}

}  // namespace vms::cli
