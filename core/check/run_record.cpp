#include "check/run_record.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <bit>
#include <cerrno>
#include <functional>

#include <vms/error.hpp>

#include "base/text.hpp"

namespace vms::core {
namespace {

constexpr std::size_t bytes_for_a_step = sizeof(deviation) + sizeof(choice);

template <std::size_t Size>
void copy_text(std::array<char, Size>& to, std::string_view text) noexcept {
  to[text.copy(to.data(), Size - 1)] = '\0';
}

}  // namespace

run_record::run_record(std::uint32_t max_steps)
    : descriptor_(memfd_create("vms-check", MFD_CLOEXEC)) {
  const std::size_t steps = max_steps + std::size_t{1};
  const std::size_t words = std::min(64 * steps + (1U << 20U), std::size_t{1} << 25U);
  const auto size = static_cast<off_t>(sizeof(run_state) + steps * bytes_for_a_step +
                                       words * sizeof(std::uint32_t));
  if (descriptor_ >= 0) static_cast<void>(ftruncate(descriptor_, size) == 0);
  map();
  state_->version = run_state::layout_version;
  state_->step_capacity = static_cast<std::uint32_t>(steps);
  state_->log_capacity = static_cast<std::uint32_t>(words);
}

run_record::run_record(const std::string& path)
    : descriptor_(open(path.c_str(), O_RDWR | O_CLOEXEC)) {
  map();
  if (state_->version != run_state::layout_version) {
    throw usage_error("this program and `vms check` use different releases of libvms");
  }
}

void run_record::map() {
  bytes_ = static_cast<std::size_t>(std::max<off_t>(lseek(descriptor_, 0, SEEK_END), 0));
  void* const memory =
      bytes_ > sizeof state_->version
          ? mmap(nullptr, bytes_, PROT_READ | PROT_WRITE, MAP_SHARED, descriptor_, 0)
          : MAP_FAILED;
  if (memory == MAP_FAILED) {
    const std::string cause = error_text(errno);
    close(descriptor_);
    throw resource_error("cannot map the checker's record of a run: " + cause);
  }
  state_ = static_cast<run_state*>(memory);
}

run_record::~run_record() {
  munmap(state_, bytes_);
  close(descriptor_);
}

std::string run_record::path() const {
  return "/proc/" + std::to_string(getpid()) + "/fd/" + std::to_string(descriptor_);
}

void run_record::prepare(const plan& next) noexcept {
  run_state& run = *state_;
  run.planned = next;
  run.deviation_count =
      static_cast<std::uint32_t>(std::min<std::size_t>(next.deviations.size(), run.step_capacity));
  std::copy_n(next.deviations.begin(), run.deviation_count, deviations().begin());
  std::ranges::sort(deviations(), {}, &deviation::at);
  run.process = 0;
  run.steps = run.hash = run.line_count = run.places = run.log_size = 0;
  run.seen.reset();
  for (auto& each : run.binaries) each[0] = '\0';
  run.result = verdict::none;
  run.met_threads = run.met_io = run.met_outside_atomics = false;
  run.message[0] = '\0';
}

std::span<deviation> run_record::deviations() const noexcept {
  return {reinterpret_cast<deviation*>(state_ + 1), state_->deviation_count};
}

std::span<choice> run_record::choices() const noexcept {
  return {reinterpret_cast<choice*>(deviations().data() + state_->step_capacity),
          std::min(state_->steps, state_->step_capacity)};
}

std::span<std::uint32_t> run_record::log() const noexcept {
  return {reinterpret_cast<std::uint32_t*>(choices().data() + state_->step_capacity),
          state_->log_size};
}

std::span<const actor_id> run_record::options_at(std::size_t step) const noexcept {
  const auto rest = log().subspan(choices()[step].log_start);
  return rest.first(std::min<std::size_t>(rest.size(), choices()[step].options));
}

std::span<const std::uint32_t> run_record::touches_at(std::size_t step) const noexcept {
  const auto all = choices();
  return log()
      .first(step + 1 < all.size() ? all[step + 1].log_start : state_->log_size)
      .subspan(all[step].log_start + options_at(step).size());
}

void run_record::add_to_log(std::uint32_t word) noexcept {
  if (!state_->planned.logs) return;
  if (state_->log_size == state_->log_capacity) return saw(sighting::full_log);
  log().data()[state_->log_size] = word;
  ++state_->log_size;
}

void run_record::add_choice(choice made, std::span<const actor_id> options) noexcept {
  made.log_start = state_->log_size;
  if (state_->steps < state_->step_capacity) choices().data()[state_->steps] = made;
  ++state_->steps;
  if (!state_->planned.logs) return;
  for (const actor_id each : options) add_to_log(each);
}

void run_record::add_touch(touch made) noexcept { add_to_log(std::bit_cast<std::uint32_t>(made)); }

void run_record::mark_irregular() noexcept {
  const auto all = choices();
  const auto step = std::find_if(all.rbegin(), all.rend(), std::not_fn(&choice::is_draw));
  if (step != all.rend()) step->is_irregular = true;
}

void run_record::add_line(std::string_view text) noexcept {
  copy_text(state_->lines[state_->line_count % run_state::kept_lines], text);
  ++state_->line_count;
}

void run_record::fail(verdict result, std::string_view message) noexcept {
  if (state_->result == verdict::none) state_->result = result;
  if (state_->result == result && state_->message[0] == '\0') copy_text(state_->message, message);
}

std::vector<std::string> run_record::lines() const {
  const std::size_t count = state_->line_count;
  std::vector<std::string> kept;
  for (std::size_t at = count - std::min(count, run_state::kept_lines); at < count; ++at) {
    kept.emplace_back(state_->lines[at % run_state::kept_lines].data());
  }
  return kept;
}

}  // namespace vms::core
