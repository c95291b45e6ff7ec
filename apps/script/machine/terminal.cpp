#include "machine/terminal.hpp"

#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdlib>

namespace vms::script {
namespace {

winsize window_size() {
  winsize size{};
  ioctl(STDOUT_FILENO, TIOCGWINSZ, &size);
  return size;
}

std::string filled(const char* pattern, integer first, integer second) {
  const auto parameter = [](integer number) {
    return unibi_var_from_num(static_cast<int>(std::clamp<integer>(number, 0, 99'999)));
  };
  std::array<unibi_var_t, 9> parameters{parameter(first), parameter(second)};
  std::array<char, 256> bytes{};
  const std::size_t length = unibi_run(pattern, parameters.data(), bytes.data(), bytes.size());
  return {bytes.data(), std::min(length, bytes.size())};
}

}  // namespace

bool terminal::choose(const std::string& name) {
  const char* const usual = std::getenv("TERM");
  name_ = name.empty() && usual != nullptr ? usual : name;
  entry_.reset(unibi_from_term(name_.c_str()));
  chosen_ = true;
  return entry_ != nullptr;
}

const unibi_term* terminal::entry() {
  if (!chosen_) choose({});
  return entry_.get();
}

const std::string& terminal::name() {
  entry();
  return name_;
}

integer terminal::size(unsigned short reported, unibi_numeric capability, integer otherwise) {
  if (reported > 0) return reported;
  const int listed = entry() != nullptr ? unibi_get_num(entry(), capability) : 0;
  return listed > 0 ? listed : otherwise;
}

integer terminal::lines() { return size(window_size().ws_row, unibi_lines, 24); }
integer terminal::columns() { return size(window_size().ws_col, unibi_columns, 80); }

const char* terminal::raw(unibi_string capability) {
  const char* const found = entry() != nullptr ? unibi_get_str(entry(), capability) : nullptr;
  return found != nullptr ? found : "";
}

std::string terminal::control(unibi_string capability) { return filled(raw(capability), 0, 0); }
std::string terminal::cursor_pattern() { return raw(unibi_cursor_address); }
std::string terminal::cursor_to(integer line, integer column) {
  return filled(raw(unibi_cursor_address), line, column);
}

}  // namespace vms::script
