// The values of vp_local. Only its own VP changes a VP's list, so a variable that ends destroys its
// values and leaves their nodes, with no key, for those VPs to drop.
#include <array>
#include <atomic>
#include <mutex>

#include <vms/vp_local.hpp>

#include "base/sanitizers.hpp"
#include "requests/caller.hpp"

namespace vms::detail {
namespace {

enum stage : int { has_value, value_ends, value_ended, vp_ended };
constexpr std::uint64_t no_key = 0;

/// The links of the values whose keys fall here.
struct alignas(64) shelf {
  core::spinlock lock;
  local_link* newest = nullptr;

  void remove(local_link& link) noexcept {
    if (link.older != nullptr) link.older->newer = link.newer;
    (link.newer != nullptr ? link.newer->older : newest) = link.older;
  }
};

std::array<shelf, 251> shelves;

std::uint64_t key_of(local_value& value) noexcept {
  return std::atomic_ref(value.key).load(std::memory_order_acquire);
}

}  // namespace

std::uint64_t new_local_key() noexcept {
  static std::atomic<std::uint64_t> keys{no_key};
  return ++keys;
}

local_value*& local_values() { return core::calling_vp().locals; }

local_value* find_local(std::uint64_t key) {
  local_value* each = local_values();
  while (each != nullptr && key_of(*each) != key) each = each->next;
  return each;
}

void adopt_local(local_link& link) noexcept {
  local_value*& head = local_values();
  for (local_value** at = &head; *at != nullptr;) {
    if (local_value* const each = *at; key_of(*each) == no_key) {
      *at = each->next;
      each->destroy(each);
    } else {
      at = &each->next;
    }
  }
  link.node->next = std::exchange(head, link.node);
  shelf& on = shelves[link.node->key % shelves.size()];
  const std::lock_guard guard(on.lock);
  core::annotate_release(&link);
  link.older = std::exchange(on.newest, &link);
  if (link.older != nullptr) link.older->newer = &link;
}

void end_local(local_link& link) noexcept {
  if (const std::uint64_t key = key_of(*link.node); key != no_key) {
    shelf& on = shelves[key % shelves.size()];
    std::unique_lock guard(on.lock);
    if (link.stage == value_ends) {
      link.stage = vp_ended;
      return core::annotate_release(&link);
    }
    if (link.stage == has_value) {
      on.remove(link);
      guard.unlock();
      link.end_value(link.node);
    }
  }
  core::annotate_acquire(&link);
  link.free_node(link.node);
}

void end_local_key(std::uint64_t key) noexcept {
  shelf& on = shelves[key % shelves.size()];
  std::unique_lock guard(on.lock);
  local_link* taken = nullptr;
  for (local_link* each = on.newest; each != nullptr;) {
    local_link& link = *std::exchange(each, each->older);
    if (link.node->key != key) continue;
    on.remove(link);
    link.stage = value_ends;
    link.older = std::exchange(taken, &link);
  }
  guard.unlock();
  while (taken != nullptr) {
    local_link& link = *std::exchange(taken, taken->older);
    core::annotate_acquire(&link);
    link.end_value(link.node);
    guard.lock();
    core::annotate_acquire(&link);
    core::annotate_release(&link);
    const bool is_abandoned = std::exchange(link.stage, value_ended) == vp_ended;
    std::atomic_ref(link.node->key).store(no_key, std::memory_order_release);
    guard.unlock();
    if (is_abandoned) link.free_node(link.node);
  }
}

}  // namespace vms::detail
