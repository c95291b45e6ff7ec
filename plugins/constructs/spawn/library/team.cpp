// A team is a VP bound to each core. Its barrier has log2(size) rounds, in each of which a member
// signals one other and waits for a third, so no cache line is written by more than one core.
#include <algorithm>
#include <bit>
#include <exception>
#include <mutex>
#include <vector>

#include <vms/condition_variable.hpp>
#include <vms/mutex.hpp>
#include <vms/plugin/interfaces/spawn.hpp>
#include <vms/runtime.hpp>
#include <vms/team.hpp>
#include <vms/vp.hpp>

namespace vms {
namespace detail {

struct team_ended {};

/// From one member to another.
class alignas(128) signal_line {
 public:
  void signal(std::uint64_t count, bool is_fast) {
    if (!is_fast || !word_.try_change((count - 1) * one, count * one)) change(one);
  }

  void hang_up() { change(is_gone); }

  void await(std::uint64_t count, bool is_fast, std::source_location site) {
    const auto has_news = [count](std::uint64_t seen) {
      return seen >= count * one || (seen & is_gone) != 0;
    };
    std::uint64_t seen = word_.value();
    const auto is_over = [&] { return has_news(seen = word_.value()); };
    if (!is_fast || (!has_news(seen) && !plugin::spin_until(is_over))) {
      std::unique_lock guard(lock_);
      while (!has_news(seen = word_.value())) {
        if (word_.try_change(seen, seen | is_awaited)) changed_.wait(guard, site);
      }
    }
    if (seen < count * one) throw team_ended{};
  }

 private:
  static constexpr std::uint64_t is_awaited = 1;
  static constexpr std::uint64_t is_gone = 2;
  static constexpr std::uint64_t one = 4;

  void change(std::uint64_t added) {
    const std::lock_guard guard(lock_);
    word_.open((word_.value() & ~is_awaited) + added);
    changed_.notify_one();
  }

  plugin::fast_word word_;
  mutex lock_;
  condition_variable changed_;
};

class team {
 public:
  explicit team(const wait_limit& limit)
      : size_(core_count()),
        rounds_(static_cast<int>(std::bit_width(static_cast<unsigned>(size_ - 1)))),
        is_fast_(plugin::shortcuts_allowed<plugin::spawn_interface>() &&
                 plugin::fast_path_enabled<plugin::spawn_interface>()),
        limit_(limit),
        lines_(static_cast<std::size_t>(size_) * static_cast<std::size_t>(rounds_)),
        endings_(static_cast<std::size_t>(size_)) {}

  template <class Body>
  bool run(const Body& body, std::source_location site) {
    std::vector<vp> members;
    members.reserve(endings_.size());
    int started = 0;
    try {
      for (; started < size_; ++started) {
        const vp_attributes attributes{.name = "member " + std::to_string(started),
                                       .stack_size = task_stack_size(),
                                       .core = started};
        members.emplace_back(
            attributes, [&, index = started] { serve(index, body, site); }, site);
      }
    } catch (...) {
      endings_.begin()[started].error = std::current_exception();
      for (; started < size_; ++started) leave(started);
    }
    for (vp& each : members) each.join(site);
    return conclude();
  }

  void barrier(team_member& member, std::source_location site) {
    plugin::give_way();
    if (status_of(limit_, driver_time) != wait_status::done) {
      endings_.begin()[member.index_].met_limit = true;
      throw team_ended{};
    }
    const std::uint64_t count = ++member.barriers_;
    for (int round = 0; round < rounds_; ++round) {
      line_from(member.index_, round).signal(count, is_fast_);
      line_to(member.index_, round).await(count, is_fast_, site);
    }
  }

 private:
  struct ending {
    std::exception_ptr error;
    bool has_returned = false;
    bool met_limit = false;
  };

  signal_line& line_to(int index, int round) noexcept {
    return lines_.begin()[std::ptrdiff_t{index} * rounds_ + round];
  }

  signal_line& line_from(int index, int round) noexcept {
    const int other = index + (1 << round);
    return line_to(other < size_ ? other : other - size_, round);
  }

  template <class Body>
  void serve(int index, const Body& body, std::source_location site) {
    ending& own = endings_.begin()[index];
    try {
      team_member member(*this, index, size_);
      barrier(member, site);
      body(member);
      own.has_returned = true;
    } catch (const team_ended&) {
      own.has_returned = false;
    } catch (...) {
      own.error = std::current_exception();
    }
    leave(index);
  }

  void leave(int index) {
    for (int round = 0; round < rounds_; ++round) line_from(index, round).hang_up();
  }

  [[nodiscard]] bool conclude() const {
    for (const ending& each : endings_) {
      if (each.error) std::rethrow_exception(each.error);
    }
    if (std::ranges::all_of(endings_, &ending::has_returned)) return true;
    if (std::ranges::any_of(endings_, &ending::met_limit)) return false;
    throw usage_error(
        "member " +
        std::to_string(std::ranges::find_if(endings_, &ending::has_returned) - endings_.begin()) +
        " of a team returned while others waited at a barrier; all must call it equally often");
  }

  int size_;
  int rounds_;
  bool is_fast_;
  const wait_limit& limit_;
  std::vector<signal_line> lines_;
  std::vector<ending> endings_;
};

bool run_team(void (*call)(const void*, team_member&), const void* fn, const wait_limit& limit,
              std::source_location site) {
  return team(limit).run([&](team_member& member) { call(fn, member); }, site);
}

}  // namespace detail

void team_member::barrier(std::source_location site) { team_->barrier(*this, site); }

}  // namespace vms
