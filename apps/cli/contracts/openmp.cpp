// The contract of OpenMP's waits. Only the stand-in for libgomp sends their requests, so the rules
// make the calls that GCC would.
#include "openmp.hpp"

#include <dlfcn.h>

#include <array>
#include <cstdint>

#include <vms/vms.hpp>

#include "contracts/contract.hpp"

namespace vms::cli {
namespace {

template <class Result = void, class... Arguments>
Result gomp(const char* name, Arguments... arguments) {
  static void* const library = dlopen(stand_in_library().c_str(), RTLD_NOW);
  void* const entry = library != nullptr ? dlsym(library, name) : nullptr;
  require(entry != nullptr, "the stand-in for libgomp cannot be loaded");
  return reinterpret_cast<Result (*)(Arguments...)>(entry)(arguments...);
}

template <class Body>
void call_body(void* body) {
  (*static_cast<Body*>(body))();
}

/// A region that a VP starts has one thread, so a plain thread starts this one.
template <class Body>
void in_team(Body body) {
  blocking([&] { gomp("GOMP_parallel", &call_body<Body>, &body, 3U, 0U); });
}

void openmp_locks_exclude() {
  std::atomic<int> inside{0};
  std::uint32_t lock = 0;
  gomp("omp_init_lock", &lock);
  at_once(3, [&](int) {
    as_another([&] {
      gomp("omp_set_lock", &lock);
      occupy(inside, 1);
      as_another([&] { require(gomp<int>("omp_test_lock", &lock) == 0, "a held lock was taken"); });
      gomp("omp_unset_lock", &lock);
    });
  });
  require(gomp<int>("omp_test_lock", &lock) != 0, "a free lock was not taken");
  gomp("omp_unset_lock", &lock);
}

void teams_keep_step() {
  std::atomic<int> arrived{0};
  std::atomic<int> early{0};
  std::atomic<int> singles{0};
  in_team([&] {
    singles += gomp<bool>("GOMP_single_start") ? 1 : 0;
    ++arrived;
    gomp("GOMP_barrier");
    early += arrived != gomp<int>("omp_get_num_threads") ? 1 : 0;
  });
  require(early == 0, "a thread left a barrier before all had arrived");
  require(singles == 1, "a single did not run exactly once");
}

void team_tasks_keep_their_order() {
  constexpr std::uintptr_t count = 4;
  std::vector<std::uintptr_t> order;
  in_team([&] {
    if (gomp<int>("omp_get_thread_num") != 0) return;
    for (std::uintptr_t each = 0; each < count; ++each) {
      auto task = [&order, each] { order.push_back(each); };
      std::array<std::uintptr_t, 3> writes_order{1, 1, reinterpret_cast<std::uintptr_t>(&order)};
      constexpr unsigned has_dependences = 8;
      gomp("GOMP_task", &call_body<decltype(task)>, &task, static_cast<void*>(nullptr),
           long{sizeof task}, long{alignof(decltype(task))}, true, has_dependences,
           writes_order.data(), 0);
    }
  });
  require(order == std::vector<std::uintptr_t>{0, 1, 2, 3}, "tasks were lost, or out of order");
}

}  // namespace

contract openmp_contract() {
  return {{"a lock has one holder, and goes to each that waits", &openmp_locks_exclude, 200},
          {"a barrier waits for all, and a single goes to one", &teams_keep_step, rule::is_long},
          {"each task runs once, after those that it depends on", &team_tasks_keep_their_order,
           rule::is_long}};
}

}  // namespace vms::cli
