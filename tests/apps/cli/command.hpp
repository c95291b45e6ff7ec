#pragma once

#include <nlohmann/json.hpp>

#include "support/support.hpp"

namespace vms::test {

using nlohmann::json;

inline outcome command(std::vector<std::string> arguments) {
  arguments.insert(arguments.begin(), VMS);
  return execute(arguments);
}

/// Whether the command exits with `status`, having said `part` on either stream.
inline testing::AssertionResult says(const std::vector<std::string>& arguments, int status,
                                     const std::string& part) {
  const outcome result = command(arguments);
  if (result.status == status) return contains(result.out + result.err, part);
  return testing::AssertionFailure() << "status " << result.status << ":\n"
                                     << result.out << result.err;
}

inline json compared(std::vector<std::string> arguments) {
  arguments.insert(arguments.begin(), {"compare", "--json", "-"});
  const outcome result = command(arguments);
  EXPECT_EQ(result.status, 0) << result.err;
  return json::parse(result.out);
}

}  // namespace vms::test
