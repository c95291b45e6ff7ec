#include "config/costs.hpp"

#include <filesystem>
#include <map>
#include <string>

#include <vms/error.hpp>

#include "base/text.hpp"
#include "config/machine_file.hpp"

namespace vms::core {
namespace {

/// Returns what is wrong with the setting, if anything.
std::string set_cost(costs& chosen, std::string_view name, std::string_view value) {
  const std::map<std::string, duration*> times{
      {"request", &chosen.request},      {"dispatch", &chosen.dispatch},
      {"transfer", &chosen.transfer},    {"steal", &chosen.steal},
      {"migration", &chosen.migration},  {"wake", &chosen.wake},
      {"remote_kib", &chosen.remote_kib}};
  const std::map<std::string, std::optional<double>*> rates{{"core_gbs", &chosen.core_gbs},
                                                            {"node_gbs", &chosen.node_gbs},
                                                            {"link_gbs", &chosen.link_gbs}};
  const double number = parse_number<double>(value).value_or(-1);
  if (const auto time = times.find(lower(name)); time != times.end()) {
    if (!(number >= 0 && number <= 1e9)) return time->first + " is in nanoseconds, up to a second";
    *time->second = duration(static_cast<duration::rep>(number));
    return {};
  }
  if (const auto rate = rates.find(lower(name)); rate != rates.end()) {
    if (!(number >= 0.001 && number <= 1e6)) {
      return rate->first + " is in GB/s, from 0.001 to 1,000,000";
    }
    *rate->second = number;
    return {};
  }
  return "a cost is NAME=NANOSECONDS, for request, dispatch, transfer, steal, migration, wake and "
         "remote_kib, or NAME=GB/S, for core_gbs, node_gbs and link_gbs";
}

void set_costs(costs& chosen, const machine_file& file) {
  for (const machine_file::setting& each : file.settings) {
    const std::string problem = set_cost(chosen, each.name, each.value);
    if (!problem.empty()) {
      file.reject(each.line, "has " + quote(each.name + " = " + each.value) + "; " + problem);
    }
  }
}

bool is_file(const std::string& path) {
  std::error_code ignored;
  return std::filesystem::exists(path, ignored);
}

}  // namespace

costs costs::from_environment() {
  costs chosen;
  if (const double rate = parse_number<double>(environment("VMS_HOST_GBS")).value_or(0); rate > 0) {
    chosen.host_gbs = rate;
  }
  if (const std::string machine = environment("VMS_SIMULATE"); is_file(machine)) {
    const std::string text = read_text(machine).value_or("");
    if (machine_file::is_one(text)) set_costs(chosen, machine_file(machine, text));
  }
  const std::string list = environment("VMS_COSTS");
  for (const std::string& item : is_file(list) ? std::vector{list} : split(list, ',')) {
    const std::size_t equals = item.find('=');
    if (is_file(item)) {
      set_costs(chosen, machine_file(item, read_text(item).value_or("")));
      continue;
    }
    const std::string problem =
        equals == std::string::npos
            ? "it is neither a file from `vms calibrate` nor NAME=VALUE"
            : set_cost(chosen, trim(item.substr(0, equals)), trim(item.substr(equals + 1)));
    if (!problem.empty()) {
      throw usage_error("VMS_COSTS (--costs) has " + quote(item) + "; " + problem);
    }
  }
  return chosen;
}

}  // namespace vms::core
