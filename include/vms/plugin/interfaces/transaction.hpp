// The interface "transaction": exclusive, re-entrant sections that are known by name.
#pragma once

#include <cstdint>
#include <string_view>

#include <vms/plugin/request.hpp>

namespace vms::plugin {

/// The objects hold no state and differ between requests: an implementation keeps its own table of
/// names, under `one_lock`.
struct transaction_interface {
  static constexpr const char* name = "transaction";
  static constexpr const char* default_implementation = "named";
  static constexpr std::uint32_t version = 1;

  struct enter : request<object> {
    static constexpr const char* name = "transaction.enter";
    std::string_view section;
    std::uint64_t ticket = 0;  ///< The implementation's, to be passed to `leave`.
  };

  struct leave : request<object> {
    static constexpr const char* name = "transaction.leave";
    std::uint64_t ticket;
  };

  using requests = request_list<enter, leave>;
};

}  // namespace vms::plugin
