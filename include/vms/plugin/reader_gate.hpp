#pragma once

#include <cstddef>
#include <cstdint>

#include <vms/detail/binding.hpp>
#include <vms/vp_id.hpp>

namespace vms::plugin {

/// Lets readers hold an object with no request and no write to it, so that cores do not slow each
/// other. They note their holds with their own masters, where a handler collects them. It opens
/// once there has been no writer for long enough to pay for that.
class reader_gate {
 public:
  /// The fast paths. If one returns false, send the request.
  [[nodiscard]] VMS_HOT_API bool try_enter() noexcept;
  [[nodiscard]] VMS_HOT_API bool try_leave() noexcept;

  /// A reader has got in by request, and no writer waits. Handlers only.
  VMS_API void note_reader() noexcept;

  /// Calls `count_in(vp_id)` for each hold, which then ends by a request. Handlers only.
  template <class CountIn>
  void close(CountIn count_in) {
    if (!shut()) return;
    std::size_t place = 0;
    for (vp_id reader = take_hold(place); reader != vp_id{}; reader = take_hold(place))
      count_in(reader);
  }

 private:
  VMS_API bool shut() noexcept;
  VMS_API vp_id take_hold(std::size_t& place) noexcept;

  // Any value is valid in an object that nobody holds.
  std::uint16_t state_ = 0;
};

}  // namespace vms::plugin
