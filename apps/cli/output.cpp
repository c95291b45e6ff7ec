#include "output.hpp"

#include <fmt/format.h>

#include <cerrno>
#include <cstring>
#include <filesystem>
#include <fstream>

#include <vms/error.hpp>

namespace vms::cli {

void check_writable(const std::string& path) {
  if (path.empty() || path == "-") return;
  const bool existed = std::filesystem::exists(path);
  if (!std::ofstream(path, std::ios::app))
    throw usage_error("cannot write " + path + ": " + std::strerror(errno));
  if (!existed) std::filesystem::remove(path);
}

void write_output(const std::string& path, const std::string& text) {
  if (path == "-") {
    fmt::print("{}", text);
  } else if (!(std::ofstream(path, std::ios::binary) << text).flush()) {
    throw std::runtime_error("cannot write " + path + ": " + std::strerror(errno));
  }
}

}  // namespace vms::cli
