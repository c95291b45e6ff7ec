#include "engine/members.hpp"

#include "machine/arrays.hpp"

namespace vms::script {
namespace {

/// What a brief task waits for.
struct late_inputs {
  void add(const value& held) {
    if (!held.is(kind::pending)) return;
    ready_at = std::max(ready_at, promise::of(held).ready_at);
    if (is_late(held)) producers.push_back(promise::of(held).producer);
  }

  std::vector<var<void>> producers;
  work ready_at = 0;
};

/// The promise of what `change` makes of a pending `input`, in a task of its own.
value derived(strand& on, value input, const late_inputs& awaited,
              std::function<void(value&)> change) {
  value result(kind::pending, new promise);
  // The task takes both away, so that neither has a second owner for longer than it must.
  const auto passed = std::make_shared<std::pair<value, value>>(std::move(input), result);
  const auto run = [passed, change = std::move(change)](strand& own) {
    auto [held, promised] = std::move(*passed);
    own.force(held);
    if (change) change(held);
    promise::of(promised).result = std::move(held);
    promise::of(promised).kept = true;
  };
  promise::of(result).producer = on.fork(run, awaited.producers, false);
  promise::of(result).ready_at = on.expected.add(awaited.ready_at, 0);
  return result;
}

/// Applies `change` at once if it can, and otherwise in a task.
value when_known(strand& on, value input, std::function<void(value&)> change) {
  if (is_late(input)) {
    late_inputs awaited;
    awaited.add(input);
    return derived(on, std::move(input), awaited, std::move(change));
  }
  if (input.is(kind::pending)) on.force(input);
  change(input);
  return input;
}

/// Keeps the patches about as few as the tasks in progress. At least one must stay.
void store_ready_patches(strand& on, promise& array, integer kept_index) {
  if (array.patches.size() < array.review_at || is_late(array.result)) return;
  if (array.result.is(kind::pending)) on.force(array.result);
  for (auto next = array.patches.begin(); next != array.patches.end();) {
    auto& [index, stored] = *next;
    if (index == kept_index || is_late(stored)) {
      ++next;
      continue;
    }
    if (stored.is(kind::pending)) on.force(stored);
    store(array.result, index, std::move(stored), on.owner.chosen.most.array_members);
    next = array.patches.erase(next);
  }
  constexpr std::size_t fewest_reviewed = 16;
  array.review_at = 2 * array.patches.size() + fewest_reviewed;
}

}  // namespace

value patch_member(const frame& in, const expression& site, integer index, value stored) {
  at_site(site, [&] { check_index(index, in.on.owner.chosen.most.array_members); });
  if (index == 0 && site.parts[1]->result == type::any) {
    stored = when_known(in.on, std::move(stored), [&site](const value& first) {
      at_site(site, [&] { check_first_member(first); });
    });
  }
  value& array = in.slots[site.variable];
  if (!is_patched(array)) {
    value patched(kind::pending, new promise);
    promise::of(patched).is_variable = true;
    promise::of(patched).result = std::exchange(array, patched);
  }
  promise::of(array).patches[index] = stored;
  store_ready_patches(in.on, promise::of(array), index);
  return stored;
}

value read_patched_member(const frame& in, const expression& site, integer index) {
  const promise& array = promise::of(in.slots[site.variable]);
  if (const auto found = array.patches.find(index); found != array.patches.end()) {
    return found->second;
  }
  const integer last_patched = array.patches.rbegin()->first;
  const std::size_t most = in.on.owner.chosen.most.array_members;
  return when_known(in.on, array.result, [&site, index, last_patched, most](value& held) {
    // An error tells of the array as the patches leave it.
    if (find_member(held, index) == nullptr) make_room(held, last_patched, most);
    held = at_site(site, [&] { return member(held, index); });
  });
}

void seal(strand& on, value& array) {
  late_inputs awaited;
  awaited.add(promise::of(array).result);
  for (const auto& [index, stored] : promise::of(array).patches) awaited.add(stored);
  if (awaited.producers.empty()) return on.force(array);
  array = derived(on, std::move(array), awaited, nullptr);
  promise::of(array).is_variable = true;
}

}  // namespace vms::script
