#include "simulate/doubts.hpp"

#include <sys/resource.h>

namespace vms::core {
namespace {

constexpr duration shortest_measurable = 500ns;  // And as much again for each fault.
constexpr std::size_t more_than_caches = std::size_t{32} << 20U;

bool has_much_memory() noexcept {
  rusage counts{};
  getrusage(RUSAGE_SELF, &counts);
  return static_cast<std::size_t>(counts.ru_maxrss) * 1024 > more_than_caches;
}

}  // namespace

void doubts::note(const watched_stretch& seen) noexcept {
  measured_ += seen.time;
  if (seen.time < shortest_measurable * (1 + seen.touches.size())) too_short_ += seen.time;
  blind_ += seen.blind;
  if (seen.lingering_bytes > more_than_caches) scattered_ += seen.time;
}

std::vector<std::string> doubts::list(const char* obstacle) const {
  const auto share = [this](duration part) { return std::to_string(100 * part / measured_) + '%'; };
  std::vector<std::string> all;
  if (too_short_ > measured_ / 2) {
    all.push_back(share(too_short_) +
                  " of the program's time is in stretches too short to measure, so trust the "
                  "order of the results more than their figures");
  }
  if (blind_ > measured_ / 5 && has_much_memory()) {
    all.push_back("memory could not be watched for " + share(blind_) +
                  " of the program's time, because " + obstacle +
                  "; only declared traffic is charged for that time");
  }
  if (scattered_ > measured_ / 2) {
    all.push_back("for " + share(scattered_) +
                  " of the program's time its accesses are too scattered to be watched, and cost "
                  "what they do on this machine");
  }
  if (met_spins_) {
    all.emplace_back(
        "threads spin on memory, and each such wait counts as milliseconds of work, so the times "
        "are too long");
  }
  if (met_threads_) all.emplace_back("outside threads take part, and their time is not simulated");
  return all;
}

}  // namespace vms::core
