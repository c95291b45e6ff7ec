#include "master/ticker.hpp"

#include <csignal>
#include <utility>

#include "master/thread_pool.hpp"

namespace vms::core {

ticker::ticker(const char* purpose, duration first_pause, std::function<duration()> tick)
    : tick_(std::move(tick)) {
  event started;
  thread_ = start_thread(purpose, [this, first_pause, &started] {
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, nullptr);
    run(first_pause, started);
  });
  started.wait();
}

// Apart, so that it reads nothing of the thread's closure, which is on the heap.
[[gnu::noinline]] void ticker::run(duration pause, event& started) {
  started.set();
  while (!stop_.wait(steady_now() + pause)) pause = tick_();
}

ticker::~ticker() {
  stop_.set();
  thread_.join();
}

}  // namespace vms::core
