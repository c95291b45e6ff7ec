// What every bundled workload is built on. A workload is a program that takes KEY=VALUE arguments,
// prepares its input, computes inside `timed`, and verifies the result. `vms compare` times only
// that.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <stdexcept>
#include <string>
#include <vector>

#include <vms/topology.hpp>

namespace vms::workload {

/// A wrong argument or input file: exit status 2. Any other exception gives 1.
class bad_input : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

struct parameter {
  std::string key;
  std::string default_value;
  std::string meaning;
};

/// The value of each parameter. The getters throw bad_input.
class arguments {
 public:
  explicit arguments(std::map<std::string, std::string> values) : values_(std::move(values)) {}

  [[nodiscard]] const std::string& text(const std::string& key) const { return values_.at(key); }
  [[nodiscard]] std::int64_t integer(const std::string& key, std::int64_t least,
                                     std::int64_t most) const;
  /// The one of `choices` that the value names, in any letter case.
  [[nodiscard]] std::string choice(const std::string& key,
                                   const std::vector<std::string>& choices) const;

 private:
  std::map<std::string, std::string> values_;
};

struct description {
  std::string summary;
  std::vector<parameter> parameters;
  /// Returns one line that states the verified result.
  std::function<std::string(const arguments&)> run;
};

/// The whole of a workload's main function. It also answers --help.
int main(int argc, char** argv, const description& workload);

/// Throws, saying that `what` is wrong, unless `holds`.
void verify(bool holds, const std::string& what);

/// Calls `kernel`, and adds its duration to the time that the workload prints.
void timed(const std::function<void()>& kernel);

/// Times `kernel` as the first VP of a runtime that the environment configures.
void timed_on_vms(const std::function<void()>& kernel);

/// The sum of those durations.
double timed_seconds();

/// The machine that a runtime will get, real or simulated.
const topology& machine();

/// How many threads a peer runtime gets: as many as VMS would have masters.
int thread_count();

/// For a parameter "engine": "vms", "sequential", and the peers that this build has.
inline std::vector<std::string> engines() {
  std::vector<std::string> names{"vms", "sequential"};
#ifdef VMS_WITH_TBB
  names.emplace_back("tbb");
#endif
#ifdef VMS_WITH_OPENMP
  names.emplace_back("openmp");
#endif
  return names;
}

}  // namespace vms::workload
