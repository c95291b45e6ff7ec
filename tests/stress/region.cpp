#include "region.hpp"

#include <cstdio>
#include <cstdlib>
#include <numeric>
#include <random>

#include "gomp.hpp"

namespace {

void insist(bool holds, const char* what) {
  if (holds) return;
  std::fprintf(stderr, "wrong: %s\n", what);
  std::abort();
}

constexpr long iterations = 40;

/// None of it is atomic, so ThreadSanitizer checks the order that each directive promises.
struct team_data {
  const std::function<void()>& use_vms;
  std::uint32_t lock = 0;
  long in_critical = 0;
  long under_lock = 0;
  long singles = 0;
  long in_order = 0;
  std::array<long, iterations> visits{};
};

/// Every thread of a team has the same seed, and so meets the same directives.
class team_thread {
 public:
  team_thread(team_data& shared, unsigned seed) : data_(shared), random_(seed) {}

  void play() {
    constexpr std::array directives{&team_thread::exclude, &team_thread::share_loop,
                                    &team_thread::take_turns, &team_thread::recurse,
                                    &team_thread::depend};
    for (int step = 0; step < 6; ++step) (this->*directives[random_() % directives.size()])();
    const int number = omp_get_thread_num();
    data_.use_vms();
    insist(omp_get_thread_num() == number, "a thread's number");
  }

 private:
  void exclude() {
    const bool blocks = random_() % 2 == 0;
    GOMP_critical_start();
    const long before = data_.in_critical;
    if (blocks) data_.use_vms();
    data_.in_critical = before + 1;
    GOMP_critical_end();
    if (omp_test_lock(&data_.lock) == 0) omp_set_lock(&data_.lock);
    ++data_.under_lock;
    omp_unset_lock(&data_.lock);
    if (GOMP_single_start()) ++data_.singles;
    GOMP_barrier();
    ++exclusions_;
    insist(data_.singles == exclusions_ && data_.under_lock == data_.in_critical &&
               data_.in_critical == exclusions_ * omp_get_num_threads(),
           "an exclusive update");
    GOMP_barrier();
  }

  void share_loop() {
    const long chunk = 1 + static_cast<long>(random_() % 5);
    long from = 0;
    long to = 0;
    for (bool more = GOMP_loop_dynamic_start(0, iterations, 1, chunk, &from, &to); more;
         more = GOMP_loop_dynamic_next(&from, &to)) {
      for (; from != to; ++from) ++data_.visits[from];
    }
    GOMP_loop_end();
    ++loops_;
    for (const long count : data_.visits) insist(count == loops_, "a loop's iterations");
    GOMP_barrier();
  }

  void take_turns() {
    long from = 0;
    long to = 0;
    for (bool more = GOMP_loop_ordered_guided_start(0, iterations, 1, 1, &from, &to); more;
         more = GOMP_loop_ordered_guided_next(&from, &to)) {
      for (; from != to; ++from) {
        GOMP_ordered_start();
        insist(data_.in_order++ % iterations == from, "an ordered loop");
        GOMP_ordered_end();
      }
    }
    GOMP_loop_end();
  }

  int leaves(int depth, bool blocks) {
    if (depth == 3 && blocks) data_.use_vms();
    if (depth == 0) return 1;
    std::array<int, 2> halves{};
    for (int& half : halves) gomp::task([=, this, &half] { half = leaves(depth - 1, blocks); });
    GOMP_taskwait();
    return halves[0] + halves[1];
  }

  void recurse() {
    const bool blocks = random_() % 2 == 0;
    if (GOMP_single_start()) insist(leaves(5, blocks) == 32, "a tree of tasks");
    if (random_() % 2 == 0) GOMP_barrier();
  }

  void depend() {
    std::array<long, 3> chains{};
    GOMP_taskgroup_start();
    for (long step = 0; step < iterations; ++step) {
      long& chain = chains[step % 3];
      gomp::task([step, &chain] { insist(chain++ == step / 3, "a task's dependence"); }, &chain);
    }
    GOMP_taskgroup_end();
    insist(std::reduce(chains.begin(), chains.end()) == iterations, "a task group");
  }

  team_data& data_;
  std::minstd_rand random_;
  long exclusions_ = 0;
  long loops_ = 0;
};

}  // namespace

void play_region(unsigned seed, const std::function<void()>& use_vms) {
  team_data shared{use_vms};
  omp_init_lock(&shared.lock);
  gomp::parallel(seed % 4, [&] { team_thread(shared, seed).play(); });
}
