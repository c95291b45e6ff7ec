// C++ objects in OpenMP's clauses, and VMS's constructs in the same process.
#include <omp.h>

#include <atomic>
#include <memory>
#include <mutex>
#include <stdexcept>

#include <vms/channel.hpp>
#include <vms/mutex.hpp>
#include <vms/parallel_for.hpp>
#include <vms/vp.hpp>

#include "expect.h"

namespace {

void copy_objects_into_tasks() {
  struct alignas(256) wide {
    std::shared_ptr<int> shared = std::make_shared<int>(3);
  } object;
#pragma omp parallel
#pragma omp single
  for (int each = 0; each < 300; ++each) {
#pragma omp task firstprivate(object)
    try {
      EXPECT(reinterpret_cast<std::uintptr_t>(&object) % alignof(wide) == 0);
      throw std::runtime_error("caught in its task");
    } catch (const std::runtime_error&) {
      EXPECT(*object.shared == 3 && object.shared.use_count() > 1);
    }
  }
  EXPECT(object.shared.use_count() == 1);
}

void use_vms_in_a_region() {
  vms::channel<int> numbers;
  vms::mutex lock;
  int sum = 0;
  int threads = 0;
  vms::vp consumer([&] {
    while (const auto each = numbers.receive()) sum += *each;
  });
#pragma omp parallel
  {
    const int me = omp_get_thread_num();
    vms::parallel_for(0, 10, [&](int each) { numbers.send(each); });
    vms::this_vp::sleep_for(std::chrono::milliseconds(1));
    vms::this_vp::yield();
    const std::lock_guard guard(lock);
    EXPECT(omp_get_thread_num() == me);
    ++threads;
  }
  numbers.close();
  consumer.join();
  EXPECT(threads == omp_get_max_threads() && sum == 45 * threads);
}

void start_regions_in_vps() {
  int sum = 0;
  vms::parallel_for(0, 20, [&](int /*outer*/) {
#pragma omp parallel for schedule(dynamic)
    for (int each = 0; each < 10; ++each) {
      EXPECT(omp_get_num_threads() == 1 && omp_get_max_threads() == 1);
#pragma omp critical
      {
        const int before = sum;
        vms::this_vp::yield();
        sum = before + each;
      }
    }
  });
  EXPECT(sum == 900);
}

void share_a_core_with_a_busy_vp() {
  std::atomic<bool> is_over = false;
  const vms::vp busy({.core = 0}, [&] {
    while (!is_over) vms::this_vp::yield();
  });
#pragma omp parallel
  {
#pragma omp barrier
    vms::this_vp::yield();
  }
  is_over = true;
}

}  // namespace

int main() {
  copy_objects_into_tasks();
  use_vms_in_a_region();
  share_a_core_with_a_busy_vp();
  vms::run(start_regions_in_vps);
  {
    const vms::runtime other({.cores = 3});
    use_vms_in_a_region();
  }
  use_vms_in_a_region();
  puts("passed");
}
