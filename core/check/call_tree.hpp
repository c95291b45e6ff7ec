// The calls that led to each access, so that a report can name the user's line and not a library's.
#pragma once

#include <cstdint>
#include <map>
#include <memory_resource>
#include <utility>
#include <vector>

namespace vms::core {

/// Frame 0 is the root, in which every VP starts.
class call_tree {
 public:
  explicit call_tree(std::pmr::memory_resource& memory) : frames_(1, &memory), numbers_(&memory) {}

  std::uint32_t enter(std::uint32_t from, const void* caller) {
    const auto [found, is_new] = numbers_.try_emplace({from, caller}, frames_.size());
    if (is_new) frames_.push_back(found->first);
    return found->second;
  }
  [[nodiscard]] std::uint32_t leave(std::uint32_t from) const noexcept {
    return frames_[from].first;
  }

  /// Return addresses, innermost first.
  [[nodiscard]] std::vector<const void*> calls(const void* innermost, std::uint32_t within) const {
    constexpr std::size_t most = 20;
    std::vector<const void*> all(1, innermost);
    all.reserve(most);
    for (; within != 0 && all.size() < most; within = leave(within)) {
      all.push_back(frames_[within].second);
    }
    return all;
  }

 private:
  using frame = std::pair<std::uint32_t, const void*>;

  std::pmr::vector<frame> frames_;
  std::pmr::map<frame, std::uint32_t> numbers_;
};

}  // namespace vms::core
