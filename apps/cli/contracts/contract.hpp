// The rules that `vms plugins --test` holds a plugin to. They ask only what a program may rely on
// from any implementation, and so leave the order among waiters free. Under the checker any
// time-out may come first, so a rule expects a wait with a limit to succeed only if it need not
// wait.
#pragma once

#include <atomic>
#include <chrono>
#include <functional>
#include <stdexcept>
#include <string>
#include <vector>

#include <vms/error.hpp>
#include <vms/spawn.hpp>
#include <vms/vp.hpp>

namespace vms::cli {

struct rule {
  static constexpr int is_long = 5;

  std::string name;
  std::function<void()> test;  // Runs as a VP, and throws or deadlocks if the rule is broken.
  int schedules = 1000;        // For the checker. `is_long` is for many steps, or real I/O.
};
using contract = std::vector<rule>;

inline void require(bool holds, const char* otherwise) {
  if (!holds) throw std::logic_error(otherwise);
}

template <class Error, class F>
void require_throw(F fn, const char* otherwise) {
  try {
    fn();
  } catch (const Error&) {
    return;
  }
  throw std::logic_error(otherwise);
}

inline constexpr std::chrono::microseconds moment{200};

template <class F>
void at_once(int count, F body) {
  parallel_for(0, count, body, grain{1});
}

/// Fails unless at most `room` callers are between its two ends.
inline void occupy(std::atomic<int>& inside, int room) {
  const bool crowded = ++inside > room;
  this_vp::yield();
  --inside;
  require(!crowded, "too many VPs were inside at once");
}

/// Calls `fn` as another VP, and waits for it.
inline void as_another(const std::function<void()>& fn) { vp(fn).join(); }

/// Calls `fn`, and overwrites the requests that it made, so that a plugin which kept one shows it.
void then_spoil(const std::function<void()>& fn);

/// Of the machine that the rule is running on.
int node_count();

contract flow_contract();
contract future_contract();
contract graph_contract();
contract io_contract();
contract iterate_contract();
contract message_contract();
contract mpi_contract();
contract mutex_contract();
contract openmp_contract();
contract scheduler_contract();
contract spawn_contract();
contract sync_contract();
contract transaction_contract();

}  // namespace vms::cli
