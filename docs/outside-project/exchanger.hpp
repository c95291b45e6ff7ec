// A new construct: two VPs meet, and each leaves with the other's number.
#pragma once

#include <optional>
#include <source_location>

#include <vms/plugin/request.hpp>

struct exchanger_interface {
  static constexpr const char* name = "exchanger";
  static constexpr const char* default_implementation = "pairwise";
  static constexpr std::uint32_t version = 1;

  struct state;
  struct exchange : vms::plugin::request<state> {
    static constexpr const char* name = "exchanger.exchange";
    int value;
  };
  struct state : vms::plugin::object {
    vms::plugin::wait_queue<exchange> waiting;
  };

  using requests = vms::plugin::request_list<exchange>;
};

class exchanger {
 public:
  /// Blocks until another caller comes. Returns nothing if the limit comes first.
  std::optional<int> exchange(int value, const vms::wait_limit& limit = {},
                              std::source_location site = std::source_location::current()) {
    exchanger_interface::exchange request{{}, value};
    const vms::wait_status status =
        vms::plugin::call<exchanger_interface>(state_, request, limit, site);
    return status == vms::wait_status::done ? std::optional(request.value) : std::nullopt;
  }

 private:
  exchanger_interface::state state_;
};
