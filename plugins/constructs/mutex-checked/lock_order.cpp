#include "lock_order.hpp"

#include <algorithm>
#include <deque>
#include <utility>

#include <vms/error.hpp>

namespace vms::mutexes {

void order_node::precede(order_node& later, std::string who, std::string site) {
  edge added{later.weak_from_this(), std::move(who), std::move(site)};
  if (std::vector<step> cycle = later.path_to(*this); !cycle.empty()) {
    cycle.push_back({shared_from_this(), later.shared_from_this(), &added});
    throw usage_error(describe(cycle));
  }
  if (later_.size() >= prune_at_) {
    std::erase_if(later_, [](const auto& entry) { return entry.second.to.expired(); });
    prune_at_ = std::max(prune_at_, 2 * later_.size());
  }
  later_.emplace(later.number_, std::move(added));
}

std::vector<order_node::step> order_node::path_to(const order_node& goal) const {
  std::map<std::uint64_t, step> reached_by;
  for (std::deque<std::shared_ptr<const order_node>> frontier{shared_from_this()};
       !frontier.empty() && !reached_by.contains(goal.number_); frontier.pop_front()) {
    for (const auto& [number, each] : frontier.front()->later_) {
      const std::shared_ptr<const order_node> next = each.to.lock();
      if (next && reached_by.try_emplace(number, step{frontier.front(), next, &each}).second) {
        frontier.push_back(next);
      }
    }
  }
  std::vector<step> path;
  for (auto last = reached_by.find(goal.number_); last != reached_by.end();
       last = reached_by.find(last->second.from->number_)) {
    path.push_back(last->second);
  }
  std::ranges::reverse(path);
  return path;
}

std::string order_node::describe(const std::vector<step>& cycle) {
  const auto title = [](const order_node& node) { return "mutex " + std::to_string(node.number_); };
  std::string text = "lock-order inversion, which can deadlock:";
  for (const step& each : cycle) {
    const bool is_new = &each == &cycle.back();
    text += "\n  " + each.witness->who + (is_new ? " now locks " : " locked ") + title(*each.to) +
            " at " + each.witness->site + " while holding " + title(*each.from);
  }
  for (const step& each : cycle) text += "\n  " + title(*each.from) + ' ' + each.from->origin_;
  return text + "\nLock them in one order everywhere, or together with std::scoped_lock";
}

}  // namespace vms::mutexes
