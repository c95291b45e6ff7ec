#pragma once

#include <string>
#include <system_error>

#include <vms/error.hpp>

namespace vms::io {

/// The system refused an operation on a descriptor, or the descriptor was closed.
class VMS_API error : public vms::error {
 public:
  /// `number` is an `errno` value.
  error(const std::string& action, int number)
      : vms::error(action + ": " + std::generic_category().message(number)), number_(number) {}

  [[nodiscard]] std::error_code code() const noexcept { return {number_, std::generic_category()}; }

 private:
  int number_;
};

}  // namespace vms::io
