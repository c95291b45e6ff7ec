#pragma once

#include <sys/prctl.h>

#include "support/support.hpp"

namespace vms::test {

/// Runtimes that start while this lives are simulated.
class simulated {
 public:
  explicit simulated(const std::string& topology, const std::string& costs = "")
      : topology_("VMS_SIMULATE", topology),
        costs_("VMS_COSTS", costs),
        report_("VMS_REPORT", folder_.path() / "report") {}

  [[nodiscard]] std::string report() const { return folder_.read("report"); }
  /// The first number after the last `key` in the report.
  [[nodiscard]] double figure(const std::string& key) const {
    const std::string text = report();
    return std::stod(text.substr(text.find_first_of("0123456789", text.rfind('"' + key + '"'))));
  }

 private:
  scratch_folder folder_;
  scoped_variable topology_;
  scoped_variable costs_;
  scoped_variable report_;
};

/// For tests of what the simulator learns by watching memory.
class watched : public testing::Test {
  void SetUp() override {
#if defined(__x86_64__) && defined(PR_SET_SYSCALL_USER_DISPATCH)
    if (!sanitized() && prctl(PR_SET_SYSCALL_USER_DISPATCH, PR_SYS_DISPATCH_OFF, 0, 0, 0) == 0)
      return;
#endif
    GTEST_SKIP() << "memory cannot be watched here";
  }
};

}  // namespace vms::test
