// Tells a VP that polls from one that works, by what it has repeated since it last changed
// anything. Tokens depend on all of it.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "check/chooser.hpp"

namespace vms::core {

/// A place in the code, and the atomic or lock that it looks at; or null, for a yield.
struct look {
  const void* site;
  const void* address;

  friend bool operator==(const look&, const look&) = default;
};

class poll_history {
 public:
  /// How a VP pauses that is about to make this look.
  [[nodiscard]] pause before(look next, const char* name) const {
    const auto found = std::ranges::find(looks_, next, &entry::made);
    pause how{next.address != nullptr ? pause::kind::runs_on : pause::kind::yields, name};
    if (found == looks_.end()) return how;
    how.in_poll_loop = polls();
    how.polled_at = found->news;
    if (found->count >= looks_of_a_poll) how.how = pause::kind::polls;
    return how;
  }

  /// It has made the look, and changed nothing.
  void after(look made, std::uint64_t seen, std::uint32_t news) {
    auto found = std::ranges::find(looks_, made, &entry::made);
    if (found != looks_.end() && found->seen != seen) clear(), found = looks_.end();
    if (found == looks_.end()) {
      if (looks_.size() == most_looks) looks_.erase(looks_.begin());
      found = looks_.insert(looks_.end(), {made, seen});
    }
    ++found->count;
    found->news = news;
  }

  /// Whether a request changes anything is unknown, so only a loop that yields goes on polling.
  void sends_request() {
    std::erase_if(looks_, [](const entry& each) { return each.made.address != nullptr; });
  }
  void clear() noexcept { looks_.clear(); }

  [[nodiscard]] bool polls() const noexcept {
    return std::ranges::any_of(looks_,
                               [](const entry& each) { return each.count >= looks_of_a_poll; });
  }

 private:
  static constexpr std::uint32_t looks_of_a_poll = 3;
  static constexpr std::size_t most_looks = 64;

  struct entry {
    look made;
    std::uint64_t seen;
    std::uint32_t count = 0;
    std::uint32_t news = 0;
  };

  std::vector<entry> looks_;
};

}  // namespace vms::core
