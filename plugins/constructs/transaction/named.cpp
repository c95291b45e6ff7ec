#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <map>
#include <string>
#include <vector>

#include <vms/plugin/construct.hpp>
#include <vms/plugin/interfaces/transaction.hpp>

namespace {

using interface = vms::plugin::transaction_interface;
using vms::plugin::master;

/// A section exists while someone is in it. Its ticket is the number of its record. Records are
/// reused, so that entering allocates nothing.
class named_transactions {
 public:
  static constexpr bool one_lock = true;

  void handle(master, vms::plugin::object& /*address*/, interface::enter& request) {
    const auto found = tickets_.find(request.section);
    request.ticket = found != tickets_.end() ? found->second : open(request.section);
    section& wanted = sections_[request.ticket];
    if (wanted.depth == 0 || wanted.holder == request.sender()) {
      wanted.holder = request.sender();
      ++wanted.depth;
    } else {
      master::block(request, wanted.waiters, &wanted.holder);
    }
  }

  void handle(master core, vms::plugin::object& /*address*/, interface::leave& request) {
    if (request.ticket >= sections_.size() ||
        sections_[request.ticket].holder != request.sender()) {
      throw vms::usage_error(
          "the runtime was replaced during a transaction; start it before the transaction begins");
    }
    section& left = sections_[request.ticket];
    if (left.depth > 1) {
      --left.depth;
    } else if (interface::enter* const next = left.waiters.front()) {
      left.holder = next->sender();
      core.wake(*next);
    } else {
      left.depth = 0;
      left.holder = {};
      spare_.push_back(tickets_.extract(left.entry));
    }
  }

 private:
  using table = std::map<std::string, std::uint64_t, std::less<>>;

  struct section {
    table::iterator entry;
    vms::vp_id holder{};
    std::size_t depth = 0;
    vms::plugin::wait_queue<interface::enter> waiters;
  };

  std::uint64_t open(std::string_view name) {
    table::iterator entry;
    if (spare_.empty()) {
      // Leaving must not fail for want of memory.
      if (spare_.capacity() <= sections_.size()) spare_.reserve(2 * sections_.size() + 1);
      sections_.emplace_back();
      entry = tickets_.emplace(name, sections_.size() - 1).first;
    } else {
      spare_.back().key() = name;
      entry = tickets_.insert(std::move(spare_.back())).position;
      spare_.pop_back();
    }
    sections_[entry->second].entry = entry;
    return entry->second;
  }

  table tickets_;
  std::deque<section> sections_;
  std::vector<table::node_type> spare_;
};

}  // namespace

const vms_plugin_descriptor* vms_plugin_entry() {
  return vms::plugin::describe_construct<interface, named_transactions>(
      "named", "exclusive, re-entrant sections, entered in order of arrival");
}
