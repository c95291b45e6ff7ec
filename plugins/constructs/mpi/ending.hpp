// How an operation ends: it is decided, and returns once its last transfer is complete.
#pragma once

#include <exception>
#include <string>
#include <vector>

#include "wire.hpp"

namespace vms::ranks {

inline bool has_ended(const operation& which) { return which.decided && which.transfers == 0; }

/// Collects the operations that end. Only a request to an operation may wake its caller, so each
/// counts that request as one more transfer, which keeps the caller from leaving before it.
class endings {
 public:
  explicit endings(std::vector<operation*>& ended) : ended_(&ended) {}

  void decide(operation& which, interface::outcome result) const {
    which.result = result;
    which.decided = true;
    note_if_ended(which);
  }

  void fail(operation& which, const std::string& why) const {
    which.error = std::make_exception_ptr(usage_error(why));
    decide(which, interface::outcome::none);
  }

  void note_if_ended(operation& which) const {
    if (!has_ended(which)) return;
    ++which.transfers;
    ended_->push_back(&which);
  }

 private:
  std::vector<operation*>* ended_;
};

}  // namespace vms::ranks
