// The contract of semaphores, shared mutexes, latches, barriers and once flags.
#include <stdexcept>

#include <vms/vms.hpp>

#include "contracts/contract.hpp"

namespace vms::cli {
namespace {

void semaphore_counts() {
  counting_semaphore<3> permits(2);
  std::atomic<int> inside{0};
  at_once(3, [&](int) { permits.acquire(), occupy(inside, 2), permits.release(); });
  require(permits.try_acquire() && permits.try_acquire(), "a permit was lost");
  require(!permits.try_acquire() && !permits.try_acquire_for(moment), "a permit was made up");
  at_once(3, [&](int index) { index == 0 ? permits.release(2) : permits.acquire(); });
  require(!permits.try_acquire(), "an acquire returned without a permit");
  require_throw<usage_error>([&] { permits.release(4); }, "it was released past its maximum");
}

void writer_excludes() {
  shared_mutex lock;
  int writers = 0;
  std::atomic<int> readers{0};
  at_once(4, [&](int index) {
    index < 2 ? (lock.lock(), ++writers) : (lock.lock_shared(), ++readers);
    this_vp::yield();
    const bool is_alone = index < 2 ? writers == 1 && readers == 0 : writers == 0;
    index < 2 ? (--writers, lock.unlock()) : (--readers, lock.unlock_shared());
    require(is_alone, "a writer was not alone");
  });
}

void readers_share() {
  shared_mutex lock;
  lock.lock_shared();
  at_once(2, [&](int index) {
    as_another([&] {
      if (index == 0)
        return require(!lock.try_lock() && !lock.try_lock_for(moment), "a writer joined a reader");
      lock.lock_shared(), lock.unlock_shared();
    });
  });
  require_throw<usage_error>([&] { lock.unlock(); }, "a reader unlocked it for writing");
  lock.unlock_shared();
  require(lock.try_lock(), "it stayed locked");
  lock.unlock();
}

void latch_opens_at_zero() {
  latch gate(3);
  std::atomic<int> arrivals{0};
  require(!gate.try_wait() && !gate.wait(moment), "it was open from the start");
  at_once(3, [&](int) {
    ++arrivals, gate.arrive_and_wait();
    require(arrivals == 3, "a VP passed the latch early");
  });
  require(gate.try_wait(), "it did not stay open");
  require_throw<usage_error>([&] { gate.count_down(); }, "it fell below zero");
}

void barrier_keeps_phases() {
  barrier<> phases(3);
  std::atomic<int> arrivals{0};
  at_once(3, [&](int index) {
    ++arrivals;
    if (index == 0) return phases.arrive_and_drop();
    phases.arrive_and_wait();
    require(arrivals++ >= 3, "a VP passed the barrier early");
    phases.wait(phases.arrive());
    require(arrivals == 5, "a VP passed its second phase early");
  });
}

void barrier_completes_once() {
  int completions = 0;
  barrier phases(2, [&] { this_vp::yield(), ++completions; });
  require(!phases.arrive_and_wait(moment), "one VP passed a barrier for two");
  at_once(2, [&](int) {
    for (int phase = 1; phase <= 2; ++phase) {
      phases.arrive_and_wait();
      require(completions == phase, "a phase did not end with one whole completion");
    }
  });
}

void once_calls_once(int failures) {
  once_flag flag;
  int tries = 0;
  int calls = 0;
  at_once(3, [&](int) {
    try {
      call_once(flag, [&] {
        this_vp::yield();
        if (tries++ < failures) throw std::range_error("");
        ++calls;
      });
    } catch (const std::range_error&) {
      return;
    }
    require(calls == 1, "call_once returned before one whole call");
  });
  require(tries == failures + 1, "the function was called too often");
}

}  // namespace

contract sync_contract() {
  return {{"a semaphore admits as many as its count", &semaphore_counts},
          {"a writer excludes readers and other writers", &writer_excludes},
          {"readers share, also after a writer has given up", &readers_share},
          {"nobody passes a latch early", &latch_opens_at_zero},
          {"nobody passes a barrier early, in any phase", &barrier_keeps_phases},
          {"a barrier completes each phase once, and takes back an arrival that times out",
           &barrier_completes_once},
          {"call_once calls once, and others wait for it", [] { once_calls_once(0); }},
          {"call_once tries again after an error", [] { once_calls_once(1); }}};
}

}  // namespace vms::cli
