#include "diagnostics/account.hpp"

#include <algorithm>

namespace vms::core {
namespace {

std::string decimal(std::int64_t count, std::size_t places) {
  std::string digits = std::to_string(std::max<std::int64_t>(count, 0));
  if (digits.size() <= places) digits.insert(0, places + 1 - digits.size(), '0');
  return digits.insert(digits.size() - places, ".");
}

}  // namespace

std::string json_seconds(duration time) { return decimal(time.count(), 9); }
std::string json_microseconds(duration time) { return decimal(time.count(), 3); }

account& account::operator+=(const account& other) noexcept {
  work += other.work;
  local_memory += other.local_memory;
  remote_memory += other.remote_memory;
  runtime += other.runtime;
  homed += other.homed;
  at_home += other.at_home;
  local_bytes += other.local_bytes;
  remote_bytes += other.remote_bytes;
  return *this;
}

std::string account::members(duration available) const {
  const duration idle = available - work - local_memory - remote_memory - runtime;
  return R"("time_split":{"work":)" + json_seconds(work) +
         ",\"local_memory\":" + json_seconds(local_memory) +
         ",\"remote_memory\":" + json_seconds(remote_memory) +
         ",\"runtime\":" + json_seconds(runtime) + ",\"idle\":" + json_seconds(idle) +
         "},\"homed_seconds\":" + json_seconds(homed) +
         ",\"at_home_seconds\":" + json_seconds(at_home) +
         ",\"local_bytes\":" + std::to_string(local_bytes) +
         ",\"remote_bytes\":" + std::to_string(remote_bytes);
}

}  // namespace vms::core
