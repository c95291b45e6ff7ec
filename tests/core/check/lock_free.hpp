// Classic bugs in code with atomics, after SCTBench. Each takes whether it has been corrected.
#pragma once

#include <array>
#include <atomic>
#include <map>
#include <mutex>
#include <stdexcept>
#include <string>

#include <vms/mutex.hpp>
#include <vms/vp.hpp>

namespace vms::lock_free {

inline void require(bool holds) {
  if (!holds) throw std::logic_error("an invariant is broken");
}

template <class... Bodies>
void together(Bodies... bodies) {
  std::array all{vp(bodies)...};
  for (vp& each : all) each.join();
}

inline void lost_update(bool corrected) {
  std::atomic<int> count = 0;
  const auto add = [&] { corrected ? ++count : count = count + 1; };
  together(add, add);
  require(count == 2);
}

inline void reordering(bool corrected) {
  std::atomic<int> a = 0;
  std::atomic<int> b = 0;
  const auto set = [&] { corrected ? (b = -1, a = 1) : (a = 1, b = -1); };
  together(set, set, set, [&] { require(a == 0 || b == -1); });
}

template <class Mutex>
void wrong_lock(bool corrected) {
  std::array<Mutex, 2> locks;
  std::atomic<int> value = 0;
  const auto other = [&] {
    const std::lock_guard held(locks[corrected ? 0 : 1]);
    ++value;
  };
  const auto checking = [&] {
    const std::lock_guard held(locks[0]);
    const int before = value;
    ++value;
    require(value == before + 1);
  };
  together(checking, other, other);
}

/// A Treiber stack of numbered nodes. The correction counts changes in the top's upper bits.
inline void aba(bool corrected) {
  constexpr int none = 3;
  std::array<std::atomic<int>, 3> next{1, 2, none};
  std::atomic<int> top = 0;
  const auto replace = [&](int& seen, int node) {
    return top.compare_exchange_weak(seen, corrected ? (seen / 4 + 1) * 4 + node : node);
  };
  const auto pop = [&] {
    int seen = top;
    while (seen % 4 != none && !replace(seen, next[seen % 4])) {
    }
    return seen % 4;
  };
  const auto push = [&](int node) {
    for (int seen = top; next[node] = seen % 4, !replace(seen, node);) {
    }
  };
  std::array<int, 4> owners{};
  int first = none;
  int second = none;
  together([&] { first = pop(); },
           [&] {
             const int borrowed = pop();
             second = pop();
             push(borrowed);
           });
  for (const int node : {first, second, pop(), pop()}) ++owners[node];
  require(owners == std::array{1, 1, 1, 1});
}

/// After Chase and Lev. The bug: the owner takes the last item without racing the thieves for it.
inline void deque(bool corrected) {
  std::atomic<int> top = 0;
  std::atomic<int> bottom = 2;
  std::array<std::atomic<int>, 2> taken{};
  const auto take = [&] {
    const int last = bottom - 1;
    bottom = last;
    int first = top;
    if (first > last) return void(bottom = first);
    if (first < last || !corrected) return void(++taken[last]);
    if (top.compare_exchange_strong(first, first + 1)) ++taken[last];
    bottom = last + 1;
  };
  const auto steal = [&] {
    int first = top;
    if (first < bottom && top.compare_exchange_strong(first, first + 1)) ++taken[first];
  };
  together([&] { take(), take(); }, [&] { steal(), steal(); });
  require(taken[0] == 1 && taken[1] == 1);
}

inline void peterson(bool corrected) {
  std::array<std::atomic<bool>, 2> wants{};
  std::atomic<int> turn = 0;
  std::atomic<int> inside = 0;
  const auto enter = [&](int self) {
    corrected ? (wants[self] = true, turn = 1 - self) : (turn = 1 - self, wants[self] = true);
    while (wants[1 - self] && turn != self) {
    }
    const int others = inside++;
    --inside;
    wants[self] = false;
    require(others == 0);
  };
  together([&] { enter(0); }, [&] { enter(1); });
}

inline const std::map<std::string, void (*)(bool)> all{{"lost-update", &lost_update},
                                                       {"reordering", &reordering},
                                                       {"wrong-lock", &wrong_lock<mutex>},
                                                       {"wrong-std-lock", &wrong_lock<std::mutex>},
                                                       {"aba", &aba},
                                                       {"deque", &deque},
                                                       {"peterson", &peterson}};

}  // namespace vms::lock_free
