#pragma once

#include <atomic>
#include <stdexcept>

#include <vms/flow.hpp>

#include "support/support.hpp"

namespace vms::test {

VMS_SUITE(flows);

/// Blocks its callers until it is opened.
class door {
 public:
  void open() { opened_.request_stop(); }
  void pass() const { this_vp::sleep_for(1h, opened_.get_token()); }

 private:
  std::stop_source opened_;
};

inline int increment(int old) { return old + 1; }

/// A call that throws `message`.
inline auto failing(const char* message) {
  return [message]() -> int { throw std::runtime_error(message); };
}

/// Runs enough short calls for the flow to start batching them.
inline void warm_up(flow& program) {
  for (int i = 0; i < 200; ++i) program.task([] {});
  program.wait();
}

}  // namespace vms::test
