#include "master/thread_pool.hpp"

#include <pthread.h>

#include <utility>

#include "master/own_threads.hpp"

namespace vms::core {
namespace {
thread_local bool is_pool_thread = false;
}  // namespace

bool thread_pool::owns_this_thread() noexcept { return is_pool_thread; }

bool thread_pool::retire() noexcept {
  std::vector<std::thread> ending;
  {
    const std::lock_guard guard(lock_);
    if (unfinished_ != 0) return false;
    ending.swap(threads_);
    size_ = 0;
    ++generation_;
    changed_.notify_all();
  }
  for (std::thread& each : ending) each.join();
  return !ending.empty();
}

void thread_pool::post(std::function<void()> work, std::function<void()> report) {
  const std::lock_guard guard(lock_);
  // A job may be what the running ones wait for, so below the cap it gets a thread or an error.
  if (unfinished_ >= size_ && size_ < max_threads_) {
    threads_.reserve(max_threads_);
    threads_.push_back(start_thread("vms::blocking", [this, own = generation_] { serve(own); }));
    ++size_;
  }
  jobs_.push_back({std::move(work), std::move(report)});
  ++unfinished_;
  changed_.notify_one();
}

void thread_pool::serve(unsigned generation) {
  is_pool_thread = true;
  pthread_setname_np(pthread_self(), "vms-blocking");
  static_cast<void>(allowed_.bind_this_thread());
  std::unique_lock guard(lock_);
  for (;;) {
    changed_.wait(guard, [&] { return generation_ != generation || !jobs_.empty(); });
    if (generation_ != generation) return;
    const job taken = std::move(jobs_.front());
    jobs_.pop_front();
    guard.unlock();
    taken.work();
    guard.lock();
    --unfinished_;
    guard.unlock();
    taken.report();
    guard.lock();
  }
}

}  // namespace vms::core
