#include "settings.hpp"

#include <pthread.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <charconv>
#include <climits>
#include <cstdio>
#include <cstdlib>
#include <optional>
#include <string_view>

#include "threads.hpp"

namespace vms::openmp {
namespace {

using std::string_view;

constexpr std::size_t mebibyte = std::size_t{1} << 20U;
constexpr std::size_t largest_stack = 1024 * mebibyte;
constexpr std::array<string_view, 2> truths{"false", "true"};
constexpr std::array<string_view, 4> schedules{"static", "dynamic", "guided", "auto"};
constexpr std::array<string_view, 6> bindings{"false", "true",   "master",
                                              "close", "spread", "primary"};

// It has no destructor, since a program's own may start regions.
union lasting_settings {
  constexpr lasting_settings() : values() {}
  ~lasting_settings() {}  // NOLINT(modernize-use-equals-default)
  settings values;
};
constinit lasting_settings in_force;

/// Removes and returns what comes before `separator`.
string_view take_field(string_view& text, char separator) {
  const string_view field = text.substr(0, text.find(separator));
  text.remove_prefix(std::min(text.size(), field.size() + 1));
  return field;
}

template <std::size_t Count>
std::optional<int> index_among(const std::array<string_view, Count>& words, string_view text) {
  const auto found = std::ranges::find(words, text);
  return found != words.end() ? std::optional(static_cast<int>(found - words.begin()))
                              : std::nullopt;
}

std::optional<int> number_from(string_view text, int least) {
  if (text.starts_with('+')) text.remove_prefix(1);
  int value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc{} || end != text.data() + text.size() || value < least) return {};
  return value;
}

std::uint16_t thread_count(int asked) {
  return static_cast<std::uint16_t>(std::min(asked, most_threads));
}

/// Gives `use` the variable in lower case and without spaces. It returns false for a bad value.
template <class Use>
void read(const char* name, const char* expected, Use use) {
  const char* const value = std::getenv(name);
  std::string text;
  for (const char each : string_view(value != nullptr ? value : "")) {
    const auto code = static_cast<unsigned char>(each);
    if (std::isspace(code) == 0) text += static_cast<char>(std::tolower(code));
  }
  if (text.empty() || use(string_view(text))) return;
  say(std::string(name) + " is \"" + value + "\", and is ignored; it must be " + expected);
}

template <class Store>
void read_number(const char* name, int least, Store store) {
  read(name, least == 0 ? "a whole number" : "a whole number from 1", [&](string_view text) {
    const std::optional<int> value = number_from(text, least);
    return value && (store(*value), true);
  });
}

void read_truth(const char* name, bool& to) {
  read(name, "true or false", [&](string_view text) {
    const std::optional<int> value = index_among(truths, text);
    return value && (to = *value != 0, true);
  });
}

bool parse_threads(string_view text, settings& to) {
  std::vector<std::uint16_t> counts;
  while (!text.empty()) {
    const std::optional<int> count = number_from(take_field(text, ','), 1);
    if (!count) return false;
    counts.push_back(thread_count(*count));
  }
  to.initial.threads = counts[0];
  to.threads = std::move(counts);
  return true;
}

bool parse_schedule(string_view text, controls& to) {
  const string_view modifier = text.find(':') != string_view::npos ? take_field(text, ':') : "";
  const std::optional<int> kind = index_among(schedules, take_field(text, ','));
  const std::optional<int> chunk = text.empty() ? 0 : number_from(text, 1);
  if (!kind || !chunk) return false;
  if (!modifier.empty() && modifier != "monotonic" && modifier != "nonmonotonic") return false;
  to.kind = static_cast<schedule>(*kind + 1);
  to.chunk = to.kind == schedule::fixed ? *chunk : std::max(*chunk, 1);
  to.is_monotonic = modifier == "monotonic";
  return true;
}

/// A number with no unit is shifted by `plain_shift`.
bool parse_stack_size(string_view text, std::size_t plain_shift, std::size_t& to) {
  for (const string_view bytes : {"kb", "mb", "gb", "kib", "mib", "gib"}) {
    if (text.ends_with(bytes)) text.remove_suffix(bytes.size() - 1);
  }
  const std::size_t unit = string_view("bkmg").find(text.back());
  if (unit != string_view::npos) text.remove_suffix(1);
  const std::optional<int> count = number_from(text, 1);
  if (!count) return false;
  const std::size_t bytes = static_cast<std::size_t>(*count)
                            << (unit != string_view::npos ? 10 * unit : plain_shift);
  if (bytes > largest_stack) say("OpenMP's stacks are cut to 1 GiB, the most that VMS allows");
  to = std::max(to, bytes);
  return true;
}

std::size_t callers_stack_size() noexcept {
  std::size_t size = 0;
  pthread_attr_t own;
  if (gettid() != getpid() && pthread_getattr_np(pthread_self(), &own) == 0) {
    pthread_attr_getstacksize(&own, &size);
    pthread_attr_destroy(&own);
  }
  rlimit limit{};
  getrlimit(RLIMIT_STACK, &limit);
  return std::max<std::size_t>(size,
                               limit.rlim_cur == RLIM_INFINITY ? 256 * mebibyte : limit.rlim_cur);
}

}  // namespace

const settings& chosen() noexcept { return in_force.values; }

void read_settings() {
  settings& to = in_force.values;
  controls& first = to.initial;
  read("OMP_NUM_THREADS", "whole numbers from 1, with commas",
       [&](string_view text) { return parse_threads(text, to); });
  read("OMP_SCHEDULE", "static, dynamic, guided or auto, and perhaps a comma and a chunk size",
       [&](string_view text) { return parse_schedule(text, first); });
  for (const char* name : {"OMP_STACKSIZE", "GOMP_STACKSIZE"}) {
    read(name, "a whole number, and perhaps B, K, M or G",
         [&](string_view text) { return parse_stack_size(text, 10, to.least_stack); });
  }
  // The report of an overflow advises this one, and the core objects to a bad value.
  read("VMS_STACK_SIZE", "", [&](string_view text) {
    parse_stack_size(text, 0, to.least_stack);
    return true;
  });
  read("OMP_WAIT_POLICY", "active or passive", [&](string_view text) {
    if (text == "passive") to.spins = 0;
    if (text == "active") to.spins = 500;
    return text == "active" || text == "passive";
  });
  // A trace would show spinning as work.
  if (const char* const trace = std::getenv("VMS_TRACE"); trace != nullptr && *trace != '\0')
    to.spins = 0;
  read("OMP_PLACES",
       "cores: VMS puts one thread on each of its own, which taskset, VMS_CORES and "
       "VMS_HARDWARE_THREADS choose",
       [&](string_view text) { return to.has_places = text == "cores"; });
  if (to.has_places) to.bind = binding::any;
  read("OMP_PROC_BIND", "true, false, close or spread", [&](string_view text) {
    const int kind = index_among(bindings, take_field(text, ',')).value_or(-1);
    if (kind < 0 || bindings.begin()[kind] == "master" || bindings.begin()[kind] == "primary")
      return false;
    to.bind = static_cast<binding>(kind);
    to.has_places = to.has_places || to.bind != binding::none;
    return true;
  });
  read_truth("OMP_DYNAMIC", first.is_dynamic);
  read_truth("OMP_CANCELLATION", to.cancels);
  read_number("OMP_THREAD_LIMIT", 1, [&](int most) { first.thread_limit = thread_count(most); });
  read_number("OMP_MAX_ACTIVE_LEVELS", 0, [&](int most) { first.active_levels = most != 0; });
  read_number("OMP_DEFAULT_DEVICE", 0, [&](int device) { first.device = device; });
  read_number("OMP_MAX_TASK_PRIORITY", 0, [&](int most) { to.highest_priority = most; });
  bool nests = false;
  read_truth("OMP_NESTED", nests);
  if (nests) say("OMP_NESTED is ignored: a region inside an active one gets one thread");
  read("OMP_DISPLAY_ENV", "true, false or verbose", [](string_view text) {
    if (text == "true" || text == "verbose") display_settings();
    return text == "true" || text == "verbose" || text == "false";
  });
}

std::size_t team_stack_size() noexcept {
  return std::clamp(std::max(chosen().least_stack, callers_stack_size()), mebibyte, largest_stack);
}

void display_settings() {
  const settings& all = chosen();
  const controls& first = all.initial;
  std::string text = "OPENMP DISPLAY ENVIRONMENT BEGIN\n";
  const auto show = [&](const char* name, string_view value) {
    text += std::string("  ") + name + " = '";
    for (const char each : value) text += static_cast<char>(std::toupper(each));
    text += "'\n";
  };
  show("_OPENMP", "201511");
  show("OMP_DYNAMIC", truths[first.is_dynamic ? 1 : 0]);
  show("OMP_NESTED", "false");
  show("OMP_NUM_THREADS", std::to_string(first.threads != 0 ? first.threads : cores()));
  show("OMP_SCHEDULE", std::string(schedules[static_cast<std::size_t>(first.kind) - 1]) +
                           (first.chunk != 0 ? ',' + std::to_string(first.chunk) : ""));
  show("OMP_PROC_BIND", bindings[static_cast<std::size_t>(all.bind)]);
  show("OMP_PLACES", all.has_places ? "cores" : "");
  show("OMP_STACKSIZE", std::to_string(team_stack_size() / 1024) + 'k');
  show("OMP_WAIT_POLICY", all.spins != 0 ? "active" : "passive");
  show("OMP_THREAD_LIMIT", std::to_string(first.thread_limit));
  show("OMP_MAX_ACTIVE_LEVELS", std::to_string(first.active_levels));
  show("OMP_CANCELLATION", truths[all.cancels ? 1 : 0]);
  show("OMP_DEFAULT_DEVICE", std::to_string(first.device));
  show("OMP_MAX_TASK_PRIORITY", std::to_string(all.highest_priority));
  std::fputs((text + "OPENMP DISPLAY ENVIRONMENT END\n").c_str(), stderr);
}

void say(const std::string& text) { std::fprintf(stderr, "vms: %s\n", text.c_str()); }

void fail(const std::string& text) noexcept {
  static constinit plugin::fast_word has_failed;
  while (!has_failed.try_change(0, 1)) pause();
  say(text);
  std::fflush(stdout);
  std::_Exit(EXIT_FAILURE);
}

}  // namespace vms::openmp
