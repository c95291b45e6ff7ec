// A central queue that notes all that it is told.
#include "probe.hpp"

#include <array>
#include <stdexcept>

namespace {

using namespace vms::plugin;

class probe {
 public:
  static constexpr bool one_lock = true;
  static constexpr std::array parameters{parameter{"flaw", "", 0, 0, 10}};
  explicit probe(machine where)
      : flaw_(static_cast<flaw>(static_cast<int>(where.value_of(parameters[0])))) {
    probe_log()->clear();
  }

  static int queue_count() { return 1; }
  static std::vector<int> search_order(int /*core*/) { return {0}; }
  static int place(const unit& /*ready*/, int /*core*/) { return 0; }

  void push(int /*queue*/, unit& ready) {
    note("pushed", ready);
    if (flaw_ != flaw::drops || work_of(ready).kind != std::string("victim")) {
      queue_.push_back(ready);
    }
  }
  unit* pop(int /*queue*/, int /*core*/) {
    if (flaw_ == flaw::crashes) __builtin_trap();
    fail_if(flaw::pop_throws);
    if (flaw_ == flaw::repeats && last_ != nullptr) return last_;
    return last_ = queue_.pop_front();
  }
  bool retract(int /*queue*/, unit& child, int /*core*/) {
    fail_if(flaw::retract_throws);
    queue_.remove(child);
    return true;
  }
  int skip(int /*core*/) { return fail_if(flaw::skip_throws), 0; }

  void started(const unit& begun, int /*core*/) { fail_if(flaw::deaf), note("started", begun); }
  static void paused(const unit& waiting, int /*core*/) { note("paused", waiting); }
  static void resumed(const unit& going, int /*core*/) { note("resumed", going); }
  static void ended(const unit& done, int /*core*/, std::chrono::nanoseconds elapsed) {
    note("ended", done);
    probe_log()->back().elapsed = elapsed;
  }

 private:
  static void note(const char* event, const unit& about) {
    const work its = work_of(about);
    probe_log()->push_back(
        {event, its.kind, its.cost, its.data, its.deadline, {}, about.hints.preferred_core});
  }
  void fail_if(flaw chosen) const {
    if (flaw_ != chosen) return;
    probe_log()->push_back({"threw", "flaw", {}, {}, {}, {}, 0});
    throw std::runtime_error("on purpose");
  }

  flaw flaw_;
  unit_list queue_;
  unit* last_ = nullptr;
};

}  // namespace

std::vector<heard>* probe_log() {
  static auto* const log = new std::vector<heard>;
  return log;
}

const vms_plugin_descriptor* vms_plugin_entry() { return describe_scheduler<probe>("probe", ""); }
