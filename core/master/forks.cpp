#include "master/forks.hpp"

#include <bit>

#include <vms/plugin/request.hpp>

#include "master/engine.hpp"

bool vms::detail::wants_fork(bool is_fast) noexcept {
  using namespace core;
  plugin::give_way();
  core_head& head = current_head();
  if (!is_fast || !head.is_master || !can_offer(head) ||
      !has_stack_at(head, __builtin_frame_address(0)))
    return true;
  auto& self = static_cast<master&>(head);
  if (const std::size_t cores = self.runtime.masters.size(); cores > 1) {
    if (self.fork_credit.load(relaxed) != 0) {
      bump(self.fork_credit, -1);
      return true;
    }
    const auto few = 2 + static_cast<std::ptrdiff_t>(std::bit_width(cores));
    if (self.tail.load(relaxed) - self.head.load(relaxed) < few) return true;
  }
  self.fork_floor.store(self.running->inline_floor, relaxed);
  return false;
}
