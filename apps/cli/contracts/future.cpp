// The contract of async, futures and promises.
#include <stdexcept>

#include <vms/vms.hpp>

#include "contracts/contract.hpp"

namespace vms::cli {
namespace {

void get_waits() {
  require(async([] { return this_vp::yield(), 7; }).get() == 7, "the value was wrong");
  require_throw<std::range_error>([] { async([] { throw std::range_error(""); }).get(); },
                                  "the error was lost");
}

void promise_fills_its_future() {
  promise<int> given;
  future<int> taken = given.get_future();
  require(!taken.wait(moment), "it was ready before it had a value");
  parallel_invoke([&] { taken.wait(); }, [&] { taken.wait(); }, [&] { given.set_value(7); });
  require(taken.wait(moment) && taken.get() == 7, "it was not ready with the value");
}

void destructor_waits() {
  int calls = 0;
  static_cast<void>(async([&] { this_vp::yield(), ++calls; }));
  require(calls == 1, "the call outlived its future, or ran twice");
}

}  // namespace

contract future_contract() {
  return {{"get waits for the value or the error", &get_waits},
          {"a promise wakes all who wait, and nothing else does", &promise_fills_its_future},
          {"a future's destructor waits for its call", &destructor_waits}};
}

}  // namespace vms::cli
