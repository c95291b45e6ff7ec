// The core shares std::stop_tokens with the program. The checker and ThreadSanitizer see only the
// program's half of what libstdc++ then does.
#pragma once

#include <cstdint>
#include <cstring>
#include <memory>
#include <optional>
#include <stop_token>

#include "base/probe.hpp"
#include "base/sanitizers.hpp"

namespace vms::core {

/// Before the core uses a std::stop_source or std::stop_token, and after a wait that one may end.
template <class SourceOrToken>
void note_stop_state(const SourceOrToken& used, bool stops) noexcept {
  // Both types point to a count of owners, and then a word with the request and a lock.
  std::uint32_t* owners = nullptr;
  std::memcpy(&owners, static_cast<const void*>(&used), sizeof owners);
  if (owners == nullptr) return;
  detail::with_probe([&](detail::probe& to) { to.uses_stop_state(owners, owners + 1, stops); });
  if (!annotates_for_tsan()) return;
  for (std::uint32_t* const each : {owners, owners + 1}) {
    annotate_acquire(each);
    if (stops || each == owners) annotate_release(each);
  }
}

inline bool tools_watch(const std::stop_token& token) noexcept {
  return token.stop_possible() &&
         (detail::current_probe.load(std::memory_order_relaxed) != nullptr || annotates_for_tsan());
}

/// A std::stop_callback. Whoever requests the stop uses its memory, so under those tools it keeps
/// off the stack, whose earlier and later frames they would take to race with that.
template <class Callback>
class own_stop_callback {
 public:
  own_stop_callback(const std::stop_token& token, bool is_watched, Callback callback) {
    if (!is_watched) [[likely]] {
      on_stack_.emplace(token, callback);
      return;
    }
    const unwatched_scope hidden;
    apart_ = std::make_unique<std::stop_callback<Callback>>(token, callback);
  }
  own_stop_callback(const own_stop_callback&) = delete;
  own_stop_callback& operator=(const own_stop_callback&) = delete;
  ~own_stop_callback() {
    if (apart_ == nullptr) return;
    const unwatched_scope hidden;
    apart_.reset();
  }

 private:
  std::optional<std::stop_callback<Callback>> on_stack_;
  std::unique_ptr<std::stop_callback<Callback>> apart_;
};

}  // namespace vms::core
