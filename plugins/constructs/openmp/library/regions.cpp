// Parallel regions. The caller is thread 0 and stands in for the master of core 0. Each other
// thread is a VP on a core of its own, or a real thread once the cores have run out. It spins for
// the next region for a while and then ends, so an idle runtime has no VP left.
#include "regions.hpp"

#include <pthread.h>

#include <cstdlib>
#include <memory>
#include <string>
#include <vector>

#include <vms/plugin/threads.hpp>

#include "loading.hpp"
#include "waits.hpp"

namespace vms::openmp {
namespace {

constexpr int called_by_each = 4;

/// All that a thread needs to begin a region, in one cache line with the word that it spins on.
struct order {
  void (*body)(void*);
  void* data;
  const member* outer;
  std::uint64_t ends;  // The team's count once every thread has ended this region.
  controls values;
  std::uint16_t size;
  std::uint16_t level;
  std::uint16_t league_index;
  std::uint16_t league_size;
};

controls controls_inside(const member& caller) noexcept {
  controls values = caller.task->values;
  const auto level = static_cast<std::size_t>(caller.level) + 1;
  if (level < chosen().threads.size()) values.threads = chosen().threads[level];
  return values;
}

class crew;

struct worker {
  worker(crew& of, const vp_attributes& attributes) : own(of), thread(attributes) {}

  alignas(128) plugin::fast_word call;  // The region that it is wanted for. Zero once it has ended.
  order next{};
  alignas(128) crew& own;
  member state;
  plugin::lasting_thread thread;  // Last, since it waits for what uses the rest.
};

/// The threads that serve one plain thread's regions. Only one crew has the masters' threads.
class crew {
 public:
  explicit crew(int core_count) : cores_(core_count) {
    first_.tag = new_tag();
    first_.shared = &shared_;
    first_.takes_shortcuts = plugin::shortcuts_allowed<interface>() && !has_thread_sanitizer();
  }

  crew(const crew&) = delete;
  crew& operator=(const crew&) = delete;
  /// A request waits for the master that delivered the last task to let go of the team.
  ~crew() {
    workers_.clear();
    wake_waiters(shared_);
  }

  [[nodiscard]] int cores() const noexcept { return cores_; }

  void run(member& caller, void (*body)(void*), void* data, int size) {
    while (std::ssize(workers_) < size - 1) hire();
    prepare_team();
    ends_ += static_cast<std::uint64_t>(size);
    current_ = {body,
                data,
                &caller,
                ends_,
                controls_inside(caller),
                static_cast<std::uint16_t>(size),
                static_cast<std::uint16_t>(caller.level + 1),
                static_cast<std::uint16_t>(caller.league_index),
                static_cast<std::uint16_t>(caller.league_size)};
    first_.locks_held = caller.locks_held;
    const auto lead = [](void* erased) { static_cast<crew*>(erased)->lead(); };
    // Where threads take turns on the processors anyway, holding on to a core only delays them.
    if (cores_ == 0 || (size > cores_ && is_fast())) {
      lead(this);
    } else {
      plugin::run_on_this_thread(own_attributes_, lead, this);
    }
    caller.locks_held = first_.locks_held;
    this_threads_member = &caller;
  }

 private:
  [[nodiscard]] vp_attributes attributes_of(int index, std::optional<int> core) const {
    return {
        .name = "OpenMP thread " + std::to_string(index), .stack_size = stack_size_, .core = core};
  }

  void hire() {
    const int index = static_cast<int>(workers_.size()) + 1;
    const auto core = index < cores_ ? std::optional(core_of_thread(index, cores_)) : std::nullopt;
    member& hired =
        workers_.emplace_back(std::make_unique<worker>(*this, attributes_of(index, core)))->state;
    hired.index = index;
    hired.tag = new_tag();
    hired.shared = &shared_;
    hired.takes_shortcuts = first_.takes_shortcuts;
  }

  /// Reading first keeps the lines that the last region left alone where they are.
  void prepare_team() noexcept {
    for (counter* each : {&shared_.arrivals, &shared_.releases, &shared_.turns}) {
      if (each->value() != 0) each->reset(0);
    }
    shared_.tickets.reset();
    if (shared_.is_cancelled.value() != 0) shared_.is_cancelled.open(0);
    // Thread 0 has passed each barrier of the last region, but for a cancelled one.
    region_ = first_.phase + 1;
    for (const auto* each :
         {&shared_.phase_with_tasks, &shared_.phase_with_short_tasks, &shared_.cancelled_share}) {
      region_ = std::max(region_, each->value() + 1);
    }
  }

  static void occupy(member& me) noexcept {
    me.vp = plugin::fast_path_vp();
    me.innermost = &this_threads_member;
    rename_holder(me.tag);
  }

  void call_threads_after(int index, const order& given, std::uint64_t region) noexcept {
    const int first = index * called_by_each + 1;
    for (int each = first; each < std::min<int>(first + called_by_each, given.size); ++each) {
      worker& called = *workers_.begin()[each - 1];
      called.next = given;
      const std::uint64_t seen = called.call.value();
      if (seen != 0 && called.call.try_change(seen, region)) continue;
      called.call.open(region);
      or_fail([&] { called.thread.start(&serve, &called); });
    }
  }

  /// Returns once the thread has counted itself out. Its caller's frame may then be gone.
  void take_part(member& me, const order& given, std::uint64_t region) noexcept {
    call_threads_after(me.index, given, region);
    me.size = given.size;
    me.region = me.phase = region;
    me.barriers = 0;
    me.is_crowded = given.size > cores_;
    me.level = given.level;
    me.active_level = given.size > 1 ? 1 : 0;
    me.league_index = given.league_index;
    me.league_size = given.league_size;
    me.outer = given.outer;
    me.implicit.values = given.values;
    me.share.tickets = me.share.turns = {};
    me.share.tables_opened = 0;
    this_threads_member = &me;
    given.body(given.data);
    finish_tasks<interface::join>(me);
    advance(shared_, shared_.ends, 1, given.ends);
  }

  void lead() noexcept {
    occupy(first_);
    show_order(first_);
    take_part(first_, current_, region_);
    await<interface::join>(first_, {&shared_.ends, ends_}, {region_});
  }

  static void serve(void* erased) noexcept {
    worker& own = *static_cast<worker*>(erased);
    member& me = own.state;
    team& shared = own.own.shared_;
    occupy(me);
    for (std::uint64_t region = own.call.value();; region = own.call.value()) {
      show_order(me);
      const order given = own.next;
      own.own.take_part(me, given, region);
      const auto is_called = [&] { return own.call.value() != region; };
      const bool has_news = spin(me, [&] { return is_called() || phase_has_tasks(me); });
      if (is_called()) continue;
      await<interface::join>(me, {&shared.ends, given.ends}, {region});
      if (has_news && spin(me, is_called)) continue;
      this_threads_member = nullptr;
      if (own.call.try_change(region, 0)) return;
    }
  }

  team shared_;
  const int cores_;
  const std::size_t stack_size_ = team_stack_size();
  std::vector<std::unique_ptr<worker>> workers_;
  alignas(128) const vp_attributes own_attributes_ = attributes_of(0, 0);
  std::uint64_t ends_ = 0;
  std::uint64_t region_ = 0;
  order current_{};
  member first_;
};

constinit plugin::fast_word masters_are_taken;
constinit thread_local crew* this_threads_crew = nullptr;
pthread_key_t crew_key;

void dismiss_crew(void* erased) noexcept {
  const bool had_masters = static_cast<crew*>(erased)->cores() != 0;
  delete static_cast<crew*>(erased);
  this_threads_crew = nullptr;
  if (had_masters) masters_are_taken.open(0);
}

crew& crew_for(int core_count) {
  [[maybe_unused]] static const int has_key = pthread_key_create(&crew_key, &dismiss_crew);
  if (crew* const known = this_threads_crew) {
    if (known->cores() == core_count || known->cores() == 0) return *known;
    dismiss_crew(known);
  }
  this_threads_crew = new crew(masters_are_taken.try_change(0, 1) ? core_count : 0);
  pthread_setspecific(crew_key, this_threads_crew);
  return *this_threads_crew;
}

void run_alone(member& caller, void (*body)(void*), void* data) noexcept {
  team alone;
  inner_member me(caller, &alone);
  me.outer = &caller;
  me.level = caller.level + 1;
  me.active_level = caller.active_level;
  me.league_index = caller.league_index;
  me.league_size = caller.league_size;
  me.implicit.values = controls_inside(caller);
  body(data);
  finish_tasks<interface::join>(me);
}

}  // namespace

int default_threads(const member& me) noexcept {
  const controls& values = me.task->values;
  // A library that is told of more threads than it then gets may wait for them for good.
  if ((!me.may_fork && me.active_level == 0) || has_lost_masters()) return 1;
  return values.threads != 0 ? values.threads : cores();
}

int core_of_thread(int index, int count) noexcept {
  const int team_size = chosen().initial.threads;
  if (chosen().bind != binding::spread || team_size == 0 || team_size >= count) return index;
  if (index < team_size) return index * count / team_size;
  // The threads of a larger team take the cores in between.
  for (int core = 0, spread = 0, left = index - team_size;; ++core) {
    if (spread < team_size && core == spread * count / team_size) {
      ++spread;
    } else if (left-- == 0) {
      return core;
    }
  }
}

void forget_crews() noexcept {
  if (std::exchange(this_threads_crew, nullptr) != nullptr) pthread_setspecific(crew_key, nullptr);
  masters_are_taken.open(0);
}

void parallel(void (*body)(void*), void* data, unsigned asked) noexcept {
  member& me = self();
  note_region();
  const controls& values = me.task->values;
  if (!me.may_fork || values.active_levels == 0 || has_lost_masters()) {
    return run_alone(me, body, data);
  }
  const int core_count = cores();
  int size = asked != 0            ? static_cast<int>(std::min<unsigned>(asked, most_threads))
             : values.threads != 0 ? values.threads
                                   : core_count;
  size = std::min<int>({size, values.thread_limit, values.is_dynamic ? core_count : size});
  // Traces and the simulator's account show only what runs on a master.
  if (size == 1 && (core_count > 1 || !is_watched())) return run_alone(me, body, data);
  or_fail([&] { crew_for(core_count).run(me, body, data, size); });
}

VMS_ENTRY void GOMP_parallel(void (*body)(void*), void* data, unsigned asked,
                             unsigned /*binding*/) noexcept {
  parallel(body, data, asked);
}

}  // namespace vms::openmp
