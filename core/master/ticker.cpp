#include "master/ticker.hpp"

#include <utility>

#include "master/own_threads.hpp"

namespace vms::core {

ticker::ticker(const char* purpose, duration first_pause, std::function<duration()> tick)
    : tick_(std::move(tick)),
      thread_(start_thread(purpose, [this, first_pause] { run(first_pause); })) {}

// Apart, so that it reads nothing of the thread's closure, which is on the heap.
[[gnu::noinline]] void ticker::run(duration pause) {
  pthread_setname_np(pthread_self(), "vms-ticker");
  is_started_.set();
  for (;; pause = tick_()) {
    wakeup_.wait(pause == never ? never : steady_now() + pause);
    if (is_stopping_) return;
  }
}

ticker::~ticker() {
  is_stopping_ = true;
  wakeup_.set();
  thread_.join();
}

}  // namespace vms::core
