// How an operation ends: it is decided, and returns once its last transfer is complete.
#pragma once

#include <exception>
#include <string>

#include <vms/plugin/construct.hpp>

#include "wire.hpp"

namespace vms::ranks {

inline bool has_ended(const operation& which) { return which.decided && which.transfers == 0; }

/// Wakes the callers of operations that end.
class endings {
 public:
  endings(plugin::master core, int& under_way) : core_(core), under_way_(&under_way) {}

  void decide(operation& which, interface::outcome result) const {
    which.result = result;
    which.decided = true;
    wake_if_ended(which);
  }

  void fail(operation& which, const std::string& why) const {
    which.error = std::make_exception_ptr(usage_error(why));
    decide(which, interface::outcome::none);
  }

  void wake_if_ended(operation& which) const {
    if (!has_ended(which)) return;
    --*under_way_;
    core_.wake_all(which.waiter);
  }

 private:
  plugin::master core_;
  int* under_way_;
};

}  // namespace vms::ranks
