#include "diagnostics/page_census.hpp"

#include <algorithm>
#include <numeric>

#include "base/text.hpp"

namespace vms::core {

page_census::page_census(const topology& machine)
    : machine_(machine), ticks_("counting pages", 5ms, [this] { return count(); }) {}

std::vector<std::uint64_t> page_census::largest() {
  count();
  const std::lock_guard guard(lock_);
  return largest_;
}

duration page_census::count() {
  const instant start = steady_now();
  std::vector<std::uint64_t> bytes(machine_.nodes.size());
  for (const std::string& line : split(read_file("/proc/self/numa_maps").value_or(""), '\n')) {
    const std::size_t size_at = line.rfind("kernelpagesize_kB=");
    if (line.find(" anon=") == std::string::npos || size_at == std::string::npos) continue;
    const auto page_kib = parse_number<std::uint64_t>(line.substr(line.rfind('=') + 1));
    for (std::size_t node = 0; node < bytes.size(); ++node) {
      const std::string key = " N" + std::to_string(machine_.nodes[node].os_index) + '=';
      const std::size_t at = line.rfind(key);
      if (at == std::string::npos) continue;
      const std::string rest = line.substr(at + key.size());
      bytes[node] += parse_number<std::uint64_t>(rest.substr(0, rest.find(' '))).value_or(0) *
                     page_kib.value_or(0) * 1024;
    }
  }
  const std::lock_guard guard(lock_);
  if (std::reduce(bytes.begin(), bytes.end()) > std::reduce(largest_.begin(), largest_.end())) {
    largest_ = bytes;
  }
  return std::max<duration>(5ms, 20 * (steady_now() - start));
}

}  // namespace vms::core
