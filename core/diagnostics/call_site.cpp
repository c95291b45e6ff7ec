#include "diagnostics/call_site.hpp"

#include <dlfcn.h>
#include <execinfo.h>
#include <link.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <bit>
#include <cstdint>
#include <filesystem>
#include <map>
#include <memory>
#include <mutex>
#include <source_location>
#include <span>
#include <sstream>
#include <string_view>
#include <utility>
#include <vector>

#include <vms/plugin/call_site.hpp>

#include "base/subprocess.hpp"
#include "base/text.hpp"

namespace vms::core {
namespace {

std::atomic<int> line_look_ups{0};

const link_map* library_of(const void* address) noexcept {
  Dl_info info{};
  link_map* library = nullptr;
  dladdr1(address, &info, reinterpret_cast<void**>(&library), RTLD_DL_LINKMAP);
  return library;
}

/// Another process that follows the link finds a deleted program too, but not an emulated one.
std::string program_file() {
  const std::string link = "/proc/" + std::to_string(getpid()) + "/exe";
  std::error_code deleted;
  const std::filesystem::path target = std::filesystem::canonical(link, deleted);
  return deleted ? link : target.string();
}

/// The user's line among the calls, inlined ones too, that lead to a return address.
std::string look_up(const void* address) {
  const code_place call = place_of_call(address);
  const auto lines = lines_at(call.file, {call.offset});
  const auto found = std::ranges::find_if_not(lines.front(), is_library_file);
  return found != lines.front().end() ? *found : "";
}

}  // namespace

bool is_vms_file(std::string_view path) noexcept {
  return path.find("include/vms/") != std::string_view::npos ||
         (path.find("plugins/constructs/") != std::string_view::npos &&
          path.find("/library/") != std::string_view::npos);
}

bool is_library_file(std::string_view path) noexcept {
  return path.find("/include/c++/") != std::string_view::npos || is_vms_file(path) ||
         (path.find("/include/") != std::string_view::npos &&
          path.find("/bits/") != std::string_view::npos);
}

code_place place_of_call(const void* return_address) {
  const link_map* const library = library_of(return_address);
  if (library == nullptr) return {};
  std::ostringstream offset;
  offset << "0x" << std::hex
         << reinterpret_cast<std::uintptr_t>(return_address) - library->l_addr - 1;
  return {library->l_name[0] != '\0' ? library->l_name : program_file(), offset.str()};
}

std::vector<std::vector<std::string>> lines_at(const std::string& file,
                                               const std::vector<std::string>& offsets) {
  ++line_look_ups;
  const std::unique_ptr<std::atomic<int>, void (*)(std::atomic<int>*)> ended(
      &line_look_ups, [](std::atomic<int>* count) { --*count; });
  std::vector<std::string> command{"addr2line", "-a", "-i", "-e", file};
  command.insert(command.end(), offsets.begin(), offsets.end());
  std::vector<std::vector<std::string>> lines;
  for (const std::string& line : split(output_of(command), '\n')) {
    if (line.starts_with("0x") && line.find(':') == std::string::npos) {
      lines.emplace_back();
    } else if (!lines.empty() && !line.empty() && !line.starts_with("??") &&
               !line.ends_with(":?")) {
      lines.back().push_back(line.substr(0, line.find(" (discriminator")));
    }
  }
  lines.resize(offsets.size());
  return lines;
}

bool is_vms_site(const void* site) noexcept {
  return site == nullptr || is_vms_file(std::bit_cast<std::source_location>(site).file_name());
}

std::string site_text(const void* site) {
  if (site == nullptr) return {};
  const auto where = std::bit_cast<std::source_location>(site);
  return std::string(where.file_name()) + ':' + std::to_string(where.line());
}

bool is_library_site(const void* site) noexcept {
  return site == nullptr || is_library_file(std::bit_cast<std::source_location>(site).file_name());
}

bool is_looking_up_a_line() noexcept { return line_look_ups != 0; }

void call_stack::capture() noexcept {
  depth_ = backtrace(frames_.data(), static_cast<int>(frames_.size()));
}

void call_stack::capture_in_handler() noexcept {
  capture();
  in_handler_ = true;
}

std::string call_stack::user_line() const {
  static std::mutex lock;
  static auto& known = *new std::map<const void*, std::string>;
  const std::lock_guard guard(lock);
  const link_map* const core = library_of(&lock);
  // A sanitizer's frames come before the core's, and a handler's lie between two runs of them.
  int runs_of_core = 0;
  const link_map* previous = nullptr;
  for (const void* address : std::span(frames_.data(), static_cast<std::size_t>(depth_))) {
    const link_map* const library = library_of(address);
    if (std::exchange(previous, library) != core && library == core) ++runs_of_core;
    if (runs_of_core < (in_handler_ ? 2 : 1) || library == nullptr || library == core) continue;
    const auto [entry, is_new] = known.try_emplace(address);
    if (is_new) entry->second = look_up(address);
    if (!entry->second.empty()) return entry->second;
  }
  return {};
}

}  // namespace vms::core

namespace vms::plugin {

call_site::call_site(const vms_request& current) : site_(current.site) {
  if (!core::is_library_site(site_)) return;
  auto stack = std::make_shared<core::call_stack>();
  stack->capture_in_handler();
  stack_ = std::move(stack);
}

bool call_site::operator<(const call_site& other) const noexcept {
  if (site_ != other.site_ || stack_ == nullptr) return std::less<>()(site_, other.site_);
  return *static_cast<const core::call_stack*>(stack_.get()) <
         *static_cast<const core::call_stack*>(other.stack_.get());
}

std::string call_site::text() const {
  const auto* const stack = static_cast<const core::call_stack*>(stack_.get());
  std::string line = stack != nullptr ? stack->user_line() : "";
  return line.empty() ? core::site_text(site_) : line;
}

}  // namespace vms::plugin
