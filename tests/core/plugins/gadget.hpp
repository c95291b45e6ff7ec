// An interface whose plugin does as each request says. The macros make its layout drift.
#pragma once

#include <vms/plugin/construct.hpp>

struct gadget_interface {
  static constexpr const char* name = "gadget";
  static constexpr const char* default_implementation = "unruly";
  static constexpr std::uint32_t version = 1;

  struct state;
  struct obey : vms::plugin::request<state> {
    static constexpr const char* name = "gadget.obey";
    void (*deed)(vms::plugin::master, state&, obey&);
  };
  struct ask : vms::plugin::request<state> {
    static constexpr const char* name = "gadget.ask";
#ifdef LONGER_REQUEST
    int before = 0;  // It leaves sizeof as it was.
#endif
    int answer = 0;
  };
  struct tell : vms::plugin::request<state> {
    static constexpr const char* name = "gadget.tell";
    static constexpr bool is_optional = true;
  };
  struct state : vms::plugin::object {
    vms::plugin::wait_queue<obey> waiting;
#ifdef LONGER_OBJECT
    int more = 0;
#endif
  };

#ifdef OTHER_ORDER
  using requests = vms::plugin::request_list<ask, obey, tell>;
#else
  using requests = vms::plugin::request_list<obey, ask, tell>;
#endif
};
