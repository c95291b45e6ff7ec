#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include <vms/plugin/call_site.hpp>

namespace vms::mutexes {

/// A mutex in the graph of "was held while waiting for". The mutex owns its node, and all other
/// references are weak. So the graph forgets a mutex that is destroyed, whatever takes its address.
class order_node : public std::enable_shared_from_this<order_node> {
 public:
  /// `number` is unique in its graph. The rest tells the user which mutex this is.
  order_node(std::uint64_t number, const void* address, plugin::call_site first_use)
      : number_(number), address_(address), first_use_(std::move(first_use)) {}

  [[nodiscard]] bool is_known_to_precede(const order_node& later) const {
    return later_.contains(later.number_);
  }

  /// Records that VP `who`, at `site`, asked for `later` while it held this mutex. Throws
  /// usage_error instead if that would close a cycle.
  void precede(order_node& later, std::string who, plugin::call_site site);

 private:
  struct edge {
    std::weak_ptr<order_node> to;
    std::string who;
    plugin::call_site site;
  };
  struct step {
    std::shared_ptr<const order_node> from;
    std::shared_ptr<const order_node> to;
    const edge* witness;
  };

  /// A shortest path, or nothing.
  [[nodiscard]] std::vector<step> path_to(const order_node& goal) const;
  [[nodiscard]] static std::string describe(const std::vector<step>& cycle);

  std::uint64_t number_;
  const void* address_;
  plugin::call_site first_use_;
  std::map<std::uint64_t, edge> later_;
  std::size_t prune_at_ = 16;
};

}  // namespace vms::mutexes
