#include "support/workload.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <strings.h>

#include <algorithm>
#include <charconv>
#include <chrono>
#include <cstdlib>
#include <filesystem>
#include <span>

#include <vms/clock.hpp>
#include <vms/runtime.hpp>

namespace vms::workload {
namespace {

std::chrono::duration<double> kernel_time;

bool same_name(const std::string& a, const std::string& b) {
  return strcasecmp(a.c_str(), b.c_str()) == 0;
}

std::string trimmed(const std::string& text) {
  const std::size_t first = text.find_first_not_of(' ');
  return first == std::string::npos ? ""
                                    : text.substr(first, text.find_last_not_of(' ') - first + 1);
}

arguments parse(std::span<char*> words, const std::vector<parameter>& parameters) {
  std::map<std::string, std::string> values;
  std::vector<std::string> keys;
  for (const parameter& each : parameters) {
    values[each.key] = each.default_value;
    keys.push_back(each.key);
  }
  for (const std::string word : words) {
    const std::size_t equals = word.find('=');
    const auto key = std::ranges::find_if(keys, [&](const std::string& known) {
      return same_name(known, trimmed(word.substr(0, equals)));
    });
    if (equals == std::string::npos || key == keys.end()) {
      throw bad_input(fmt::format("\"{}\" is not KEY=VALUE with one of the keys {}", word,
                                  fmt::join(keys, ", ")));
    }
    values[*key] = trimmed(word.substr(equals + 1));
  }
  return arguments(std::move(values));
}

}  // namespace

std::int64_t arguments::integer(const std::string& key, std::int64_t least,
                                std::int64_t most) const {
  const std::string& value = text(key);
  std::int64_t number = 0;
  const auto [end, problem] = std::from_chars(value.data(), value.data() + value.size(), number);
  if (problem != std::errc{} || *end != '\0' || number < least || number > most) {
    throw bad_input(fmt::format("{} is \"{}\"; it must be a whole number from {} to {}", key, value,
                                least, most));
  }
  return number;
}

std::string arguments::choice(const std::string& key,
                              const std::vector<std::string>& choices) const {
  for (const std::string& each : choices) {
    if (same_name(each, text(key))) return each;
  }
  throw bad_input(
      fmt::format("{} is \"{}\"; it must be one of {}", key, text(key), fmt::join(choices, ", ")));
}

void verify(bool holds, const std::string& what) {
  if (!holds) throw std::runtime_error("wrong result: " + what);
}

void timed(const std::function<void()>& kernel) {
  const timed_region region;
  const auto start = clock::now();
  kernel();
  kernel_time += clock::now() - start;
}

void timed_on_vms(const std::function<void()>& kernel) {
  thread_count();  // Every engine has the machine read before its clock starts.
  timed([&] { vms::run(kernel); });
}

double timed_seconds() { return kernel_time.count(); }

const topology& machine() {
  static const topology found = [] {
    const char* const simulated = std::getenv("VMS_SIMULATE");
    return read_topology(simulated != nullptr ? simulated : "");
  }();
  return found;
}

int thread_count() { return static_cast<int>(machine().masters.size()); }

int main(int argc, char** argv, const description& workload) {
  const std::string name = std::filesystem::path(argv[0]).filename();
  const std::span words(argv + 1, argv + argc);
  const auto fail = [&](const std::exception& error, int status) {
    fmt::print(stderr, "{}: {}\n", name, error.what());
    return status;
  };
  if (words.size() == 1 && std::string_view(words[0]) == "--help") {
    fmt::print("{}: {}\n", name, workload.summary);
    for (const parameter& each : workload.parameters) {
      fmt::print("    {:<20} {}\n", each.key + '=' + each.default_value, each.meaning);
    }
    return 0;
  }
  try {
    const std::string result = workload.run(parse(words, workload.parameters));
    fmt::print("{}: {} ({:.4f} s)\n", name, result, kernel_time.count());
    return 0;
  } catch (const bad_input& error) {
    return fail(error, 2);
  } catch (const std::bad_alloc&) {
    return fail(std::runtime_error("there is not enough memory for this size"), 1);
  } catch (const std::exception& error) {
    return fail(error, 1);
  }
}

}  // namespace vms::workload
