#include "threads.hpp"

#include <pthread.h>

#include <array>

#include <vms/runtime.hpp>
#include <vms/vp.hpp>
#include <vms/vp_local.hpp>

#include "dependences.hpp"

namespace vms::openmp {
namespace {

constexpr std::uint32_t nameless = 1;
constinit std::array<vp_id, 4 * most_threads> holder_names{};

/// A VP or task that is no OpenMP thread.
struct visitor {
  member outermost;
  member* innermost = &outermost;
};

void end_thread(void* outermost) noexcept {
  this_threads_member = nullptr;
  delete static_cast<member*>(outermost);
}

member& adopt_plain_thread() {
  // Unlike a thread_local, this outlives the static destructors of the main thread.
  static const pthread_key_t key = [] {
    pthread_key_t made{};
    if (pthread_key_create(&made, &end_thread) != 0) fail("no thread key is left");
    return made;
  }();
  auto* const made = new member;
  pthread_setspecific(key, made);
  made->implicit.values = chosen().initial;
  made->may_fork = true;
  made->tag = new_tag();
  made->innermost = &this_threads_member;
  rename_holder(made->tag);
  return *(this_threads_member = made);
}

}  // namespace

member::~member() { delete implicit.dependences; }

[[gnu::noinline]] member& find_member() noexcept {
  return or_fail([]() -> member& {
    if (plugin::fast_path_vp() == vp_id{}) return adopt_plain_thread();
    static const auto& visitors = *new vp_local<visitor>;
    visitor& own = *visitors;
    if (member& first = own.outermost; first.innermost == nullptr) {
      first.implicit.values = chosen().initial;
      first.tag = nameless;
      first.innermost = &own.innermost;
    }
    return *own.innermost;
  });
}

inner_member::inner_member(member& caller, team* alone) noexcept : caller_(caller) {
  vp = caller.vp;
  shared = alone;
  region = phase = 1;
  locks_held = caller.locks_held;
  tag = caller.tag;
  may_fork = caller.may_fork;
  innermost = caller.innermost;
  *innermost = this;
}

inner_member::~inner_member() {
  caller_.locks_held = locks_held;
  *innermost = &caller_;
}

std::uint32_t new_tag() noexcept {
  static constinit plugin::fast_word last(nameless);
  const std::uint64_t tag = last.add(1);
  return tag < holder_names.size() ? static_cast<std::uint32_t>(tag) : nameless;
}

void rename_holder(std::uint32_t tag) noexcept {
  if (tag != nameless && !has_lost_masters()) holder_names[tag] = or_fail(&this_vp::id);
}

const vp_id* holders() noexcept { return holder_names.data(); }

int cores() noexcept { return has_lost_masters() ? 1 : or_fail(&core_count); }

}  // namespace vms::openmp
