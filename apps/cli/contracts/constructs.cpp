// What each bundled interface promises, whoever implements it.
#include <unistd.h>

#include <array>
#include <atomic>
#include <map>
#include <mutex>

#include <vms/vms.hpp>

#include "contracts/contract.hpp"

namespace vms::cli {
namespace {

template <class F>
void at_once(int count, F body) {
  parallel_for(0, count, body, grain{1});
}

/// Fails unless at most `room` callers are between its two ends.
void occupy(std::atomic<int>& inside, int room) {
  const bool crowded = ++inside > room;
  this_vp::yield();
  --inside;
  require(!crowded, "too many VPs were inside at once");
}

contract mutex_contract() {
  const auto lockers = [](auto acquire) {
    return [acquire] {
      mutex lock;
      std::atomic<int> inside{0};
      at_once(3, [&](int index) {
        if (!acquire(lock, index)) return;
        const std::lock_guard guard(lock, std::adopt_lock);
        occupy(inside, 1);
      });
      require(lock.try_lock(), "the mutex stayed locked");
      lock.unlock();
    };
  };
  const auto waiters = [](int count, auto notify) {
    return [count, notify] {
      mutex lock;
      condition_variable changed;
      bool set = false;
      at_once(count + 1, [&](int index) {
        std::unique_lock guard(lock);
        if (index != 0) return changed.wait(guard, [&] { return set; });
        set = true;
        notify(changed);
      });
    };
  };
  return {{"mutual exclusion: one VP at a time holds it, and every waiter gets its turn",
           lockers([](mutex& lock, int) { return lock.lock(), true; })},
          {"try_lock succeeds only on a free mutex", lockers([](mutex& lock, int index) {
             return index == 0 ? lock.try_lock() : (lock.lock(), true);
           })},
          {"a waiter that times out strands no other", lockers([](mutex& lock, int index) {
             return index == 0 ? lock.try_lock_for(std::chrono::milliseconds(1))
                               : (lock.lock(), true);
           })},
          {"only the holder may unlock",
           [] {
             mutex lock;
             const std::lock_guard guard(lock);
             vp([&] {
               require_throw<usage_error>([&] { lock.unlock(); }, "another VP unlocked it");
             }).join();
           }},
          {"notify_one wakes a waiter",
           waiters(1, [](condition_variable& changed) { changed.notify_one(); })},
          {"notify_all wakes every waiter",
           waiters(3, [](condition_variable& changed) { changed.notify_all(); })}};
}

contract message_contract() {
  return {{"messages arrive once, in order, from the sender asked for",
           [] {
             const vp_id self = this_vp::id();
             const auto send_two = [self](int first) { send(self, first), send(self, first + 1); };
             const vp one(send_two, 10);
             const vp other(send_two, 20);
             require(receive<int>(other.id()) == 20 && receive<int>(other.id()) == 21 &&
                         receive<int>() == 10 && receive<int>() == 11,
                     "a message came out of order");
           }},
          {"a send to a VP that ends is an error",
           [] {
             const vp leaver([] {});
             require_throw<usage_error>([&] { send(leaver.id(), 1); }, "the send returned");
           }},
          {"a value arrives exactly when its send succeeds, though close races it", [] {
             for (const std::size_t capacity : {0, 1}) {
               channel<int> values(capacity);
               int sent = 0;
               int received = 0;
               parallel_invoke([&] { sent = int{values.send(1)} + int{values.send(1)}; },
                               [&] { values.close(); },
                               [&] {
                                 while (values.receive()) ++received;
                               });
               require(sent == received, "a value was lost or doubled");
             }
           }}};
}

contract spawn_contract() {
  return {{"sync waits for every child, and for theirs",
           [] {
             std::atomic<int> ended{0};
             task_group children;
             for (int index = 0; index < 2; ++index) {
               children.spawn([&] {
                 children.spawn([&] { ++ended; });
                 ++ended;
               });
             }
             children.sync();
             require(ended == 4, "sync returned early");
           }},
          {"children may wait for each other", [] {
             channel<int> link;
             parallel_invoke([&] { link.receive(); }, [&] { link.send(1); });
           }}};
}

contract sync_contract() {
  return {{"a semaphore admits as many as its count",
           [] {
             counting_semaphore<> permits(2);
             std::atomic<int> inside{0};
             at_once(3, [&](int) { permits.acquire(), occupy(inside, 2), permits.release(); });
           }},
          {"a writer excludes readers",
           [] {
             shared_mutex lock;
             std::atomic<int> inside{0};
             at_once(3, [&](int index) {
               if (index == 0) return lock.lock(), occupy(inside, 1), lock.unlock();
               lock.lock_shared(), occupy(inside, 2), lock.unlock_shared();
             });
           }},
          {"nobody passes a latch or a barrier early",
           [] {
             latch gate(2);
             barrier<> phases(2);
             std::atomic<int> arrivals{0};
             at_once(2, [&](int) {
               ++arrivals, gate.arrive_and_wait();
               require(arrivals++ >= 2, "a VP passed the latch early");
               phases.arrive_and_wait();
               require(arrivals == 4, "a VP passed the barrier early");
             });
           }},
          {"call_once calls once, and others wait for it", [] {
             once_flag flag;
             int calls = 0;
             at_once(3, [&](int) {
               call_once(flag, [&] { this_vp::yield(), ++calls; });
               require(calls == 1, "call_once returned before one whole call");
             });
           }}};
}

contract future_contract() {
  return {{"get waits for the value or the error", [] {
             require(async([] { return 7; }).get() == 7, "the value was wrong");
             require_throw<std::range_error>(
                 [] { async([] { throw std::range_error(""); }).get(); }, "no error");
           }}};
}

contract flow_contract() {
  return {{"the result is the sequential program's", [] {
             flow program;
             std::string printed;
             var<int> value = program.call([] { return 1; });
             for (int round = 0; round < 3; ++round) {
               program.ordered([&](int seen) { printed += std::to_string(seen); }, value);
               value = program.call([](int old) { return old + 1; }, value);
             }
             program.wait();
             require(printed == "123" && value.get() == 4, "calls ran out of order");
           }}};
}

contract transaction_contract() {
  return {{"a section is exclusive, and its holder may enter it again", [] {
             std::atomic<int> inside{0};
             at_once(3, [&](int) {
               transaction("outer", [&] { transaction("outer", [&] { occupy(inside, 1); }); });
             });
           }}};
}

contract graph_contract() {
  return {{"each node runs once in a run, after its predecessors", [] {
             std::array<int, 4> runs{};
             graph diamond;
             const auto top = diamond.add([&] { ++runs[0]; });
             const auto left = diamond.add([&] { runs[1] += runs[0]; });
             const auto right = diamond.add([&] { runs[2] += runs[0]; });
             const auto bottom = diamond.add([&] { runs[3] += runs[1] + runs[2]; });
             diamond.precede(top, left), diamond.precede(top, right);
             diamond.precede(left, bottom), diamond.precede(right, bottom);
             diamond.run(), diamond.run();
             require(runs == std::array{2, 3, 3, 8}, "a node ran early, twice or never");
           }}};
}

contract iterate_contract() {
  return {{"a tile runs once in a sweep, after the neighbours that it depends on", [] {
             std::array<std::atomic<int>, 3> written{};
             std::atomic<int> read{0};
             const tiling<1> row({3}, {1});
             iterate loop;
             const auto write = loop.add(row, [&](const tile<1>& own) { ++written[own.begin[0]]; });
             const auto use = loop.add(row, [&](const tile<1>& own) {
               require(written[own.begin[0]] != 0 && written[1] != 0,
                       "a tile ran before its neighbour");
               ++read;
             });
             loop.precede(write, use, stencil::star());
             loop.run(1);
             require(read == 3, "a tile ran twice or never");
           }}};
}

contract io_contract() {
  return {{"a reader gets what is written, and then the end", [] {
             std::array<int, 2> ends{};
             require(::pipe(ends.data()) == 0, "no pipe could be made");
             io::descriptor source(ends[0]);
             const vp writer([sink = io::descriptor(ends[1])]() mutable { sink.write("x"); });
             std::array<char, 4> buffer{};
             require(source.read(buffer) == 1 && source.read(buffer) == 0, "bytes were lost");
           }}};
}

}  // namespace

contract construct_contract(const std::string& interface_name) {
  const std::map<std::string, contract (*)()> known{{"mutex", &mutex_contract},
                                                    {"message", &message_contract},
                                                    {"spawn", &spawn_contract},
                                                    {"sync", &sync_contract},
                                                    {"future", &future_contract},
                                                    {"flow", &flow_contract},
                                                    {"transaction", &transaction_contract},
                                                    {"graph", &graph_contract},
                                                    {"iterate", &iterate_contract},
                                                    {"io", &io_contract}};
  const auto found = known.find(interface_name);
  return found != known.end() ? found->second() : contract{};
}

}  // namespace vms::cli
