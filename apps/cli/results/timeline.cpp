// A trace has up to a million members, so this reads it as a stream and builds no tree.
#include "results/timeline.hpp"

#include <nlohmann/json.hpp>

#include <algorithm>
#include <map>
#include <stdexcept>

namespace vms::cli {
namespace {

constexpr double newest_trace = 1;
constexpr double most_lanes = 4096;  // And nodes.
constexpr double largest_figure = 1e15;
constexpr std::size_t deepest_trace = 16;

class trace_reader final : public nlohmann::json::json_sax_t {
 public:
  timeline finish() && {
    if (!has_version_ || made_.cores.empty()) fail("it has no member `vms` with the masters");
    if (lanes_.size() > made_.cores.size()) fail("it has events of a core that it does not list");
    for (std::size_t core = 0; core < lanes_.size(); ++core) {
      std::ranges::stable_sort(lanes_[core], {}, &timeline::slice::start);
      made_.cores[core].slices = std::move(lanes_[core]);
    }
    if (timed_.size() == 2 && timed_[0] < timed_[1]) made_.timed = {timed_[0], timed_[1]};
    return std::move(made_);
  }

  bool null() override { return true; }
  bool binary(binary_t& /*value*/) override { return true; }
  bool boolean(bool value) override {
    if (is_in("vms", 2) && path_[1] == "simulated") made_.simulated = value;
    return true;
  }
  bool number_integer(number_integer_t value) override {
    return number(static_cast<double>(value));
  }
  bool number_unsigned(number_unsigned_t value) override {
    return number(static_cast<double>(value));
  }
  bool number_float(number_float_t value, const string_t& /*text*/) override {
    return number(value);
  }
  bool string(string_t& value) override {
    if (is_in("vms", 2) && path_[1] == "scheduler") made_.scheduler = value;
    if (is_in("traceEvents", 3) && path_[2] == "name") name_ = value;
    if (is_in("traceEvents", 3) && path_[2] == "ph") is_slice_ = value == "X";
    return true;
  }

  bool key(string_t& text) override { return path_.back() = text, true; }
  bool start_array(std::size_t /*size*/) override { return descend(); }
  bool end_array() override { return path_.pop_back(), true; }
  bool start_object(std::size_t /*size*/) override {
    if (is_in("vms", 3) && path_[1] == "masters") {
      index(static_cast<double>(made_.cores.size()));
      made_.cores.emplace_back();
    }
    return descend();
  }
  bool end_object() override {
    if (is_in("traceEvents", 3)) end_event();
    return path_.pop_back(), true;
  }
  bool parse_error(std::size_t position, const std::string& /*token*/,
                   const nlohmann::json::exception& /*error*/) override {
    fail("it is cut short or damaged at byte " + std::to_string(position));
  }

 private:
  [[noreturn]] static void fail(const std::string& cause) { throw std::runtime_error(cause); }
  static int index(double value) {
    if (value < 0 || value >= most_lanes) fail("it has a core or a node outside 0 to 4,095");
    return static_cast<int>(value);
  }

  [[nodiscard]] bool is_in(std::string_view top, std::size_t depth) const {
    return path_.size() == depth && path_[0] == top;
  }
  bool descend() {
    if (path_.size() == deepest_trace) fail("it is nested more deeply than any trace");
    return path_.emplace_back(), true;
  }

  bool number(double value) {
    if (path_.size() < 2) return true;
    if (value < 0 || value > largest_figure) fail("it has a figure that is negative or too large");
    if (path_[0] == "traceEvents") event_figure(path_.back(), value);
    if (path_[0] != "vms") return true;
    if (path_[1] == "version" && value > newest_trace)
      fail("it is a trace from a newer VMS; this one reads version 1");
    has_version_ = has_version_ || path_[1] == "version";
    if (path_[1] == "seconds") made_.length = 1e9 * value;
    if (path_[1] == "timed") timed_.push_back(1e9 * value);
    if (path_[1] == "masters" && path_.size() > 3 && !made_.cores.empty())
      master_figure(made_.cores.back(), path_[3], value);
    return true;
  }

  void event_figure(std::string_view key, double value) {
    if (key == "tid") lane_ = value;
    if (key == "ts") open_.start = 1e3 * value;
    if (key == "dur") open_.end = 1e3 * value;
    if (key == "busy") open_.busy = 1e3 * value;
    if (key == "local_memory") open_.local_memory = 1e3 * value;
    if (key == "remote_memory") open_.remote_memory = 1e3 * value;
    if (key == "away") open_.away = 1e3 * value;
    if (key == "stretches") open_.stretches = value;
  }

  static void master_figure(timeline::core& of, std::string_view key, double value) {
    if (key == "node") of.node = index(value);
    if (key == "work") of.work = 1e9 * value;
    if (key == "scheduling") of.scheduling = 1e9 * value;
    if (key == "lock_wait") of.lock_wait = 1e9 * value;
    if (key == "idle") of.idle = 1e9 * value;
    if (key != "steals_from_node") return;
    index(static_cast<double>(of.steals_from_node.size()));
    of.steals_from_node.push_back(static_cast<std::int64_t>(value));
  }

  void end_event() {
    timeline::slice ended = std::exchange(open_, {});
    if (!std::exchange(is_slice_, false)) return;
    const auto [named, is_new] = names_.try_emplace(name_, names_.size());
    if (is_new) made_.names.push_back({name_});
    timeline::name_total& total = made_.names[ended.name = named->second];
    total.busy += ended.busy;
    total.remote_memory += ended.remote_memory;
    total.stretches += ended.stretches;
    ended.end += ended.start;
    const auto core = static_cast<std::size_t>(index(lane_ - 1));
    lanes_.resize(std::max(lanes_.size(), core + 1));
    lanes_[core].push_back(ended);
  }

  timeline made_;
  std::vector<std::string> path_;  // The key at each level, or nothing in an array.
  std::vector<std::vector<timeline::slice>> lanes_;
  std::map<std::string, std::size_t> names_;
  std::vector<double> timed_;
  bool has_version_ = false;
  timeline::slice open_;
  std::string name_;
  double lane_ = 0;
  bool is_slice_ = false;
};

timeline::slice merged(const timeline::slice* first, const timeline::slice* last) {
  timeline::slice sum{first->start, (last - 1)->end, 0, 0, 0, 0, 0, first->name};
  double lead = 0;
  for (; first != last; ++first) {
    sum.busy += first->busy;
    sum.local_memory += first->local_memory;
    sum.remote_memory += first->remote_memory;
    sum.away += first->away;
    sum.stretches += first->stretches;
    lead += first->name == sum.name ? first->busy : -first->busy;
    if (lead >= 0) continue;
    lead = -lead;
    sum.name = first->name;
  }
  return sum;
}

void merge_within(std::vector<timeline::slice>& slices, double resolution) {
  std::vector<timeline::slice> kept;
  const timeline::slice* const end = slices.data() + slices.size();
  for (const timeline::slice *first = slices.data(), *last = first; first != end; first = last) {
    for (++last; last != end && last->end - first->start <= resolution;) ++last;
    kept.push_back(merged(first, last));
  }
  slices = std::move(kept);
}

}  // namespace

void timeline::thin(std::size_t most) {
  const auto count = [this] {
    std::size_t all = 0;
    for (const core& each : cores) all += each.slices.size();
    return all;
  };
  most = std::max(most, cores.size());
  double resolution = std::max(length / static_cast<double>(8 * most), 1.0);
  while (count() > most) {
    for (core& each : cores) merge_within(each.slices, resolution);
    resolution *= 1.5;
  }
}

timeline read_trace(std::string_view text) {
  trace_reader reader;
  nlohmann::json::sax_parse(text, &reader);
  return std::move(reader).finish();
}

}  // namespace vms::cli
