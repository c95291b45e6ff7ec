#include "lock_order.hpp"

#include <algorithm>
#include <deque>
#include <sstream>
#include <utility>

#include <vms/error.hpp>

namespace vms::mutexes {

void order_node::precede(order_node& later, std::string who, plugin::call_site site) {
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
  std::ostringstream text;
  text << "lock-order inversion, which can deadlock:\n";
  for (const step& each : cycle) {
    text << "  " << each.witness->who << (&each == &cycle.back() ? " now locks" : " locked")
         << " mutex " << each.to->number_ << " at " << each.witness->site.text()
         << " while holding mutex " << each.from->number_ << '\n';
  }
  for (const step& each : cycle) {
    text << "  mutex " << each.from->number_ << " (" << each.from->address_
         << ") was first used at " << each.from->first_use_.text() << '\n';
  }
  text << "Lock them in one order everywhere, or together with std::scoped_lock";
  return text.str();
}

}  // namespace vms::mutexes
