#include "diagnostics/recorder.hpp"

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <filesystem>
#include <fstream>

#include <vms/error.hpp>

#include "base/text.hpp"

namespace vms::core {
namespace {

constexpr int trace_version = 1;
constexpr std::size_t max_slices = 131072;
constexpr std::size_t least_slices_of_a_core = 512;

std::string decimal(std::int64_t count, std::size_t places) {
  std::string digits = std::to_string(std::max<std::int64_t>(count, 0));
  if (digits.size() <= places) digits.insert(0, places + 1 - digits.size(), '0');
  return digits.insert(digits.size() - places, ".");
}

std::string microseconds(duration time) { return decimal(time.count(), 3); }

}  // namespace

std::string json_seconds(duration time) { return decimal(time.count(), 9); }

lane::lane(std::size_t capacity, std::size_t nodes, instant start)
    : since_(start), steals_from_(nodes) {
  slices_.reserve(capacity);
}

void lane::begin(activity next, instant now, const char* name) noexcept {
  now = std::max(now, since_);
  totals_[static_cast<std::size_t>(current_)] += now - since_;
  if (current_ == activity::work) {
    if (away_) remote_work_ += now - since_;
    add({since_, now, now - since_, name_});
  }
  current_ = next;
  since_ = now;
  if (next == activity::work) std::strncpy(name_.data(), name, name_.size() - 1);
}

bool lane::absorb(slice& into, const slice& later) const noexcept {
  if (later.end - into.start > resolution_) return false;
  into.end = later.end;
  into.busy += later.busy;
  if (into.name != later.name) into.name = {"several"};
  return true;
}

void lane::add(const slice& ended) noexcept {
  if (!slices_.empty() && absorb(slices_.back(), ended)) return;
  while (slices_.size() == slices_.capacity()) {
    const auto count = static_cast<std::int64_t>(slices_.size());
    resolution_ = std::max(2 * resolution_, 4 * (ended.end - slices_[0].start) / count + 1ns);
    auto last = slices_.begin();
    for (auto each = last + 1; each != slices_.end(); ++each) {
      if (!absorb(*last, *each)) *++last = *each;
    }
    slices_.erase(last + 1, slices_.end());
  }
  slices_.push_back(ended);
}

recorder::recorder(const std::string& path, const topology& machine, instant start)
    : path_(std::filesystem::absolute(path)), machine_(machine), start_(start) {
  if (!std::ofstream(path_, std::ios::app)) {
    throw usage_error("cannot write the trace " + quote(path) +
                      " (VMS_TRACE): " + error_text(errno));
  }
  const std::size_t cores = machine.masters.size();
  lanes_.reserve(cores);
  while (lanes_.size() < cores) {
    lanes_.emplace_back(std::max(max_slices / cores, least_slices_of_a_core), machine.nodes.size(),
                        start);
  }
}

std::string recorder::events_of(std::size_t core) const {
  const std::string number = std::to_string(core);
  const std::string thread = R"({"pid":1,"tid":)" + std::to_string(core + 1);
  std::string text =
      thread + R"(,"ph":"M","name":"thread_name","args":{"name":"core )" + number + "\"}}";
  for (const lane::slice& each : lanes_[core].slices_) {
    text += ",\n" + thread + R"(,"ph":"X","name":)" + quote(each.name.data()) +
            ",\"ts\":" + microseconds(each.start - start_) +
            ",\"dur\":" + microseconds(each.end - each.start) + R"(,"args":{"busy":)" +
            microseconds(each.busy) + "}}";
  }
  return text;
}

std::string recorder::totals_of(std::size_t core) const {
  const lane& record = lanes_[core];
  std::string text = "{\"node\":" + std::to_string(machine_.masters[core].node);
  const std::array names{"idle", "scheduling", "lock_wait", "work"};
  for (std::size_t kind = 0; kind < names.size(); ++kind) {
    text += ',' + quote(names[kind]) + ':' + json_seconds(record.totals_[kind]);
  }
  std::vector<std::string> steals;
  steals.reserve(record.steals_from_.size());
  for (const std::uint64_t count : record.steals_from_) steals.push_back(std::to_string(count));
  return text + ",\"remote_work\":" + json_seconds(record.remote_work_) +
         ",\"local_bytes\":" + std::to_string(record.local_bytes_) +
         ",\"remote_bytes\":" + std::to_string(record.remote_bytes_) + ",\"steals_from_node\":[" +
         join(steals, ",") + "]}";
}

void recorder::write(instant end, const std::string& summary) {
  std::ofstream file(path_);
  std::vector<std::string> totals;
  file << R"({"displayTimeUnit":"ns","traceEvents":[)";
  for (std::size_t core = 0; core < lanes_.size(); ++core) {
    lanes_[core].begin(activity::idle, end);
    file << (core == 0 ? "\n" : ",\n") << events_of(core);
    totals.push_back(totals_of(core));
  }
  file << "],\n\"vms\":{\"version\":" << std::to_string(trace_version) << ',' << summary
       << ",\"masters\":[\n"
       << join(totals, ",\n") << "]}}\n";
  if (!file.flush()) {
    throw resource_error("cannot write the trace " + quote(path_) + ": " + error_text(errno));
  }
}

}  // namespace vms::core
