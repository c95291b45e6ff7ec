#include "check/run_record.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>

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
  const auto size =
      static_cast<off_t>(sizeof(run_state) + (max_steps + std::size_t{1}) * bytes_for_a_step);
  if (descriptor_ >= 0) static_cast<void>(ftruncate(descriptor_, size) == 0);
  map();
  state_->version = run_state::layout_version;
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
  void* const memory = bytes_ > sizeof(run_state) ? mmap(nullptr, bytes_, PROT_READ | PROT_WRITE,
                                                         MAP_SHARED, descriptor_, 0)
                                                  : MAP_FAILED;
  if (memory == MAP_FAILED) {
    const std::string cause = error_text(errno);
    close(descriptor_);
    throw resource_error("cannot map the checker's record of a run: " + cause);
  }
  state_ = static_cast<run_state*>(memory);
  capacity_ = (bytes_ - sizeof(run_state)) / bytes_for_a_step;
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
  run.deviation_count = static_cast<std::uint32_t>(std::min(next.deviations.size(), capacity_));
  std::copy_n(next.deviations.begin(), run.deviation_count, deviations().begin());
  std::ranges::sort(deviations(), {}, &deviation::at);
  run.process = 0;
  run.steps = run.hash = run.line_count = 0;
  run.result = verdict::none;
  run.met_threads = run.met_io = false;
  run.message[0] = '\0';
}

std::span<deviation> run_record::deviations() const noexcept {
  return {reinterpret_cast<deviation*>(state_ + 1), state_->deviation_count};
}

std::span<choice> run_record::choices() const noexcept {
  return {reinterpret_cast<choice*>(deviations().data() + capacity_),
          std::min<std::size_t>(state_->steps, capacity_)};
}

void run_record::add_choice(const choice& made) noexcept {
  if (state_->steps < capacity_) choices().data()[state_->steps] = made;
  ++state_->steps;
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
