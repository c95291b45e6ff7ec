#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <exception>
#include <stop_token>
#include <string>
#include <string_view>

#include <vms/detail/binding.hpp>
#include <vms/detail/core_view.hpp>
#include <vms/plugin/abi.h>
#include <vms/vp_local.hpp>

#include "base/event.hpp"
#include "base/spinlock.hpp"
#include "memory/slots.hpp"

namespace vms::core {

class parked_thread;
struct description;

enum class vp_kind : std::uint8_t {
  user,
  carrier,   // Runs tasks, for as long as it finds them.
  stand_in,  // Makes a plain thread's requests.
  home       // A master's own thread, which must never block.
};

/// All that the core knows of a VP. It lies at the top of the VP's own stack.
struct vp_record : vms_unit, detail::vp_view {
  vp_record(vp_kind its_kind, slot* its_slot) noexcept
      : vms_unit{nullptr, nullptr, nullptr, 0, plugin::no_hints, VMS_NONE, VMS_NONE, 0, 0},
        kind(its_kind),
        seat(its_slot) {
    name[0] = '\0';
  }

  /// Null from when a master takes the VP until its registers are saved again.
  std::atomic<void*> context{};
  std::atomic<const detail::operation*> waiting{};  // Set while it is blocked.
  std::atomic<const void*> wait_site{};
  vms_request* request = nullptr;

  vp_kind kind;
  bool limited = false;  // Its current wait has a time-out or a stop token.
  std::int16_t bound_core = VMS_NONE;
  std::atomic<bool> ended{};
  bool stop_requested = false;
  spinlock control;  // Guards `armed`, `stop` and `stop_requested`. Taken before an object's lock.
  bool armed_with_shared_lock = false;

  bool is_main_thread = false;
  bool is_guest = false;           // It runs on the plain thread that started it.
  std::uint16_t thread_holds = 0;  // By this_vp::keep_thread.
  std::uint32_t ordinal = 0;       // Under the checker, a number that is the same in every replay.

  slot* seat;
  void (*body)(void*) = nullptr;
  const void* start_site = nullptr;
  description* doing = nullptr;  // See work.hpp.
  detail::instant deadline = detail::never;
  vms_wait_queue joiners{};
  std::exception_ptr error;
  detail::local_value* locals = nullptr;
  vms_request* armed = nullptr;  // The blocked request that a timer or a stop may still end.
  std::stop_source stop{std::nostopstate};
  void* tsan_fiber = nullptr;
  parked_thread* storage = nullptr;  // Whose it uses, while all masters share one thread.
  event wakeup;                      // A stand-in's thread sleeps on this, and a guest's.
  std::array<char, 40> name;

  void set_name(std::string_view text) noexcept;
  /// Such as `VP "reader"` or `VP 7`.
  [[nodiscard]] std::string title() const;
};

inline bool is_vp(const vms_unit& unit) noexcept { return unit.run == nullptr; }
inline vp_record& as_vp(vms_unit& unit) noexcept { return static_cast<vp_record&>(unit); }
inline vp_record& as_vp(detail::vp_view& view) noexcept { return static_cast<vp_record&>(view); }

inline std::uint32_t index_of(vp_id id) noexcept {
  return static_cast<std::uint64_t>(id) % max_slots;
}

}  // namespace vms::core
