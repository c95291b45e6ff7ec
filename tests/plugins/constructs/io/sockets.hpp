#pragma once

#include <array>
#include <string>

#include <vms/io.hpp>

namespace vms::test {

constexpr const char* loopback = "127.0.0.1";

/// Reads until there are `size` bytes or the input ends.
inline std::string read_up_to(io::descriptor& source, std::size_t size) {
  std::string text(size, '\0');
  std::size_t filled = 0;
  while (const std::size_t count = source.read(std::span(text).subspan(filled))) filled += count;
  text.resize(filled);
  return text;
}

}  // namespace vms::test
