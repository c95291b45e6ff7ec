// Classic work stealing: work stays where it was made, and a thief picks its victim at random.
#include <algorithm>
#include <random>
#include <vector>

#include <vms/plugin/scheduler.hpp>

namespace {

using namespace vms::plugin;

class random_steal {
 public:
  static constexpr bool keeps_woken = true;

  explicit random_steal(machine where) : cores_(where.cores()), dice_(cores_), lists_(cores_) {
    // Fixed seeds let `vms check` replay a run.
    std::mt19937 seeds;
    for (int core = 0; core < cores_; ++core) dice_[core].seed(seeds());
  }

  [[nodiscard]] int queue_count() const { return cores_; }

  [[nodiscard]] std::vector<int> search_order(int core) const {
    std::vector<int> ring(cores_);
    for (int step = 0; step < cores_; ++step) ring[step] = (core + step) % cores_;
    return ring;
  }

  int skip(int core) { return static_cast<int>(dice_[core]() % std::max(cores_ - 1, 1)); }

  static int place(const unit& /*ready*/, int core) { return core != none ? core : 0; }
  void push(int queue, unit& ready) { lists_[queue].push_back(ready); }
  unit* pop(int queue, int /*core*/) { return lists_[queue].pop_front(); }

 private:
  int cores_;
  one_each<std::minstd_rand> dice_;
  one_each<unit_list> lists_;
};

}  // namespace

const vms_plugin_descriptor* vms_plugin_entry() {
  return describe_scheduler<random_steal>("random-steal", "work stealing from a random victim");
}
