// Holds a construct against a sequential model: actors carry out a random script one step at a
// time, and after each step the model must have predicted who is blocked.
#pragma once

#include <rapidcheck.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <deque>
#include <functional>
#include <stdexcept>
#include <stop_token>

#include "support/support.hpp"

namespace vms::test {

inline void require(bool holds, const char* what) {
  if (!holds) throw std::logic_error(std::string("the model disagrees on ") + what);
}

/// A VP that does one job at a time. Needs a runtime of one core.
class actor {
 public:
  /// Returns whether it succeeded. It must return once the token is triggered.
  using job = std::function<bool(const std::stop_token&)>;

  actor() : vp_([this](const std::stop_token& end) { serve(end); }) {}
  actor(const actor&) = delete;
  actor& operator=(const actor&) = delete;
  ~actor() { cancel_.request_stop(); }

  void start(job next) {
    job_ = std::move(next);
    cancel_ = {};
    busy_ = true;
    settle();
  }
  /// Does a job that must not block.
  bool does(job next) {
    start(std::move(next));
    require(!busy_, "whether a call blocks");
    return succeeded_;
  }
  void cancel() {
    cancel_.request_stop();
    settle();
    require(!busy_ && !succeeded_, "a cancelled wait");
  }
  [[nodiscard]] bool busy() const { return busy_; }
  [[nodiscard]] bool succeeded() const { return succeeded_; }

 private:
  /// Each yield runs every ready VP, and no chain of wake-ups here is longer than this.
  static void settle() {
    for (int round = 0; round < 8; ++round) this_vp::yield();
  }

  void serve(const std::stop_token& end) {
    for (; !end.stop_requested(); this_vp::yield()) {
      if (!busy_) continue;
      succeeded_ = job_(cancel_.get_token());
      busy_ = false;
    }
  }

  job job_;
  std::stop_source cancel_;
  std::atomic<bool> busy_{false};
  bool succeeded_ = false;
  vp vp_;
};

inline constexpr int actor_count = 4;

struct model {
  /// Has an actor who is not blocked do what `choice` picks, and updates the model.
  virtual void step(actor& doer, int who, int choice) = 0;
  virtual void after_cancel(int /*who*/) {}
  virtual ~model() = default;

  std::deque<int> blocked;  // Oldest first.
};

inline void play(model& expected, const std::vector<int>& script) {
  std::array<actor, actor_count> actors;
  for (const int line : script) {
    const int who = line % actor_count;
    const int choice = line / actor_count;
    std::deque<int> before = expected.blocked;
    if (!actors[who].busy()) {
      expected.step(actors[who], who, choice);
    } else if (choice % 3 == 0) {
      actors[who].cancel();
      std::erase(before, who);
      std::erase(expected.blocked, who);
      expected.after_cancel(who);
    }
    for (int each = 0; each < actor_count; ++each) {
      const bool is_blocked = std::ranges::count(expected.blocked, each) != 0;
      require(actors[each].busy() == is_blocked, "who is blocked");
      if (!is_blocked && std::ranges::count(before, each) != 0) {
        require(actors[each].succeeded(), "the result of a wait");
      }
    }
  }
}

inline std::vector<int> random_script() {
  return *rc::gen::container<std::vector<int>>(
      rc::gen::resize(100, rc::gen::inRange(0, 180 * actor_count)));
}

inline bool follows(const std::function<std::unique_ptr<model>()>& make,
                    std::vector<std::string> plugins = {}) {
  options chosen = on_cores(1);
  chosen.plugins = std::move(plugins);
  runtime started(chosen);
  return rc::check([&] {
    const std::vector<int> script = random_script();
    started.run([&] { play(*make(), script); });
  });
}

template <class Model>
bool follows(std::vector<std::string> plugins = {}) {
  return follows([] { return std::unique_ptr<model>(new Model); }, std::move(plugins));
}

}  // namespace vms::test
