#include "diagnostics/recorder.hpp"

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <utility>

#include <vms/error.hpp>

#include "base/text.hpp"
#include "diagnostics/program_time.hpp"

namespace vms::core {
namespace {

constexpr int trace_version = 1;
constexpr std::size_t max_slices = 131072;
constexpr std::size_t least_slices_of_a_core = 512;

void add_time(account& to, activity kind, whereabouts place, duration time) noexcept {
  if (kind == activity::scheduling || kind == activity::lock_wait) to.runtime += time;
  if (kind != activity::work) return;
  to.work += time;
  if (place != whereabouts::homeless) to.homed += time;
  if (place == whereabouts::at_home) to.at_home += time;
}

}  // namespace

lane::lane(std::size_t capacity, std::size_t nodes, instant start)
    : since_(start),
      timed_since_(timed_until(start)),
      was_timed_(is_in_timed_region()),
      steals_from_(nodes) {
  slices_.reserve(capacity);
}

void lane::begin(activity next, instant now, const char* name) noexcept {
  now = std::max(now, since_);
  totals_[static_cast<std::size_t>(current_)] += now - since_;
  const duration timed = std::max(timed_until(now), timed_since_);
  add_time(whole_, current_, place_, now - since_);
  const duration gained = timed - std::exchange(timed_since_, timed);
  add_time(timed_, current_, place_, gained);
  follow_regions(now, gained);
  if (current_ == activity::work) {
    open_.end = now;
    open_.busy = open_.lead = now - since_;
    if (place_ == whereabouts::away) open_.away = open_.busy;
    add(open_);
  }
  current_ = next;
  since_ = now;
  if (next != activity::work) return;
  open_ = {now};
  *stpncpy(open_.name.data(), name, open_.name.size() - 1) = '\0';
}

/// A core that is idle for the whole of a region learns nothing of when it was.
void lane::follow_regions(instant now, duration gained) noexcept {
  const bool is_timed = is_in_timed_region();
  if (is_timed || was_timed_) {
    first_timed_ = std::min(first_timed_, was_timed_ ? since_ : now - gained);
    last_timed_ = is_timed ? now : since_ + gained;
  }
  was_timed_ = is_timed;
}

void lane::note_data(bool remote, std::size_t bytes) noexcept {
  (remote ? whole_.remote_bytes : whole_.local_bytes) += bytes;
  if (is_in_timed_region()) (remote ? timed_.remote_bytes : timed_.local_bytes) += bytes;
}

bool lane::absorb(slice& into, const slice& later) const noexcept {
  if (later.end - into.start > resolution_) return false;
  into.end = later.end;
  into.busy += later.busy;
  into.local_memory += later.local_memory;
  into.remote_memory += later.remote_memory;
  into.away += later.away;
  into.stretches += later.stretches;
  into.lead += into.name == later.name ? later.lead : -later.lead;
  if (into.lead < 0ns) {
    into.lead = -into.lead;
    into.name = later.name;
  }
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
            ",\"ts\":" + json_microseconds(each.start - start_) +
            ",\"dur\":" + json_microseconds(each.end - each.start) + R"(,"args":{"busy":)" +
            json_microseconds(each.busy);
    for (const auto& [key, part] : {std::pair(",\"local_memory\":", each.local_memory),
                                    std::pair(",\"remote_memory\":", each.remote_memory),
                                    std::pair(",\"away\":", each.away)}) {
      if (part > 0ns) text += key + json_microseconds(std::min(part, each.busy));
    }
    if (each.stretches > 1) text += ",\"stretches\":" + std::to_string(each.stretches);
    text += "}}";
  }
  return text;
}

std::string recorder::timed_part() const {
  instant first = never;
  instant last{};
  for (const lane& each : lanes_) {
    first = std::min(first, each.first_timed_);
    last = std::max(last, each.last_timed_);
  }
  if (first >= last) return {};
  return ",\"timed\":[" + json_seconds(first - start_) + ',' + json_seconds(last - start_) + ']';
}

std::string recorder::totals_of(std::size_t core) const {
  const lane& record = lanes_[core];
  std::string text = "{\"node\":" + std::to_string(machine_.masters[core].node);
  const std::array names{"idle", "scheduling", "lock_wait", "work"};
  for (std::size_t kind = 0; kind < names.size(); ++kind) {
    text += ',' + quote(names[kind]) + ':' + json_seconds(record.totals_[kind]);
  }
  return text + ",\"remote_work\":" + json_seconds(record.whole_.homed - record.whole_.at_home) +
         ",\"local_bytes\":" + std::to_string(record.whole_.local_bytes) +
         ",\"remote_bytes\":" + std::to_string(record.whole_.remote_bytes) +
         ",\"steals_from_node\":" +
         json_array(record.steals_from_, [](auto count) { return std::to_string(count); }) + '}';
}

account recorder::total() const noexcept {
  account sum;
  for (const lane& each : lanes_) sum += has_timed_regions() ? each.timed_ : each.whole_;
  return sum;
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
       << timed_part() << ",\"masters\":[\n"
       << join(totals, ",\n") << "]}}\n";
  if (!file.flush()) {
    throw resource_error("cannot write the trace " + quote(path_) + ": " + error_text(errno));
  }
}

}  // namespace vms::core
