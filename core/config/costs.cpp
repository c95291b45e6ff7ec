#include "config/costs.hpp"

#include <map>
#include <string>

#include <vms/error.hpp>

#include "base/text.hpp"

namespace vms::core {

costs costs::from_environment() {
  costs chosen;
  const std::map<std::string, duration*> fields{
      {"request", &chosen.request},      {"dispatch", &chosen.dispatch},
      {"transfer", &chosen.transfer},    {"steal", &chosen.steal},
      {"migration", &chosen.migration},  {"wake", &chosen.wake},
      {"remote_kib", &chosen.remote_kib}};
  for (const std::string& setting : split(environment("VMS_COSTS"), ',')) {
    const auto parts = split(lower(setting), '=');
    const auto field = parts.size() == 2 ? fields.find(parts[0]) : fields.end();
    const auto value = field != fields.end() ? parse_number<unsigned>(parts[1]) : std::nullopt;
    if (!value || *value > 1'000'000'000) {
      throw usage_error(
          "VMS_COSTS (--costs) has " + quote(setting) +
          "; each item must be NAME=NANOSECONDS, up to a second, with one of the names request, "
          "dispatch, transfer, steal, migration, wake and remote_kib");
    }
    *field->second = duration(*value);
  }
  return chosen;
}

}  // namespace vms::core
