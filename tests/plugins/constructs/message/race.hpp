#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "support/support.hpp"

namespace vms::test {

using parcel = std::unique_ptr<int>;

/// What one side of a race says that it sent or received.
using ledger = std::vector<int>;

inline ledger merged(const std::vector<ledger>& parts) {
  ledger all;
  for (const ledger& each : parts) all.insert(all.end(), each.begin(), each.end());
  std::ranges::sort(all);
  return all;
}

/// Limits so short that they often strike just as the partner arrives.
inline wait_limit brief(int round) { return std::chrono::microseconds(round % 7 * 5); }

/// Offers each number once through `send(parcel&&, limit)`, and notes those that it accepted.
template <class Send>
void offer_each(int first, int count, ledger& sent, Send send) {
  for (int number = first; number < first + count; ++number) {
    parcel value = std::make_unique<int>(number);
    const bool accepted = send(std::move(value), brief(number));
    EXPECT_EQ(accepted, value == nullptr);  // NOLINT(bugprone-use-after-move)
    if (accepted) sent.push_back(number);
  }
}

}  // namespace vms::test
