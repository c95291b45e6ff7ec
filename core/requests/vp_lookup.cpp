// What plugins can find out about a VP from its id.
#include <vms/plugin/construct.hpp>

#include "diagnostics/call_site.hpp"
#include "master/vp_record.hpp"
#include "memory/slots.hpp"

namespace vms {
namespace {

core::slot* slot_of(vp_id id) noexcept {
  const bool given_out =
      static_cast<std::uint64_t>(id) >= core::max_slots && core::index_of(id) < core::slot_count();
  return given_out ? &core::slot_at(core::index_of(id)) : nullptr;
}

/// Stable under the slot's lock. Without it the record may be stale, but is always mapped.
const core::vp_record* tenant_of(vp_id id) noexcept {
  const core::slot* const seat = slot_of(id);
  detail::vp_view* const tenant =
      seat != nullptr ? seat->tenant.load(std::memory_order_acquire) : nullptr;
  return tenant != nullptr && tenant->id == id ? &core::as_vp(*tenant) : nullptr;
}

}  // namespace

plugin::object& plugin::vp_object(vp_id id) {
  core::slot* const seat = slot_of(id);
  if (seat == nullptr) {
    throw usage_error("this vp_id names no VP; get one from vp::id or this_vp::id");
  }
  return seat->object;
}

detail::attachment** detail::attachments_of(vp_id id) noexcept {
  const core::vp_record* const tenant = tenant_of(id);
  return tenant != nullptr ? &tenant->seat->attachments : nullptr;
}

std::string plugin::name_of(vp_id id) {
  const core::slot* const seat = slot_of(id);
  const std::string number = std::to_string(core::index_of(id));
  if (seat != nullptr && seat->stack == nullptr) return "thread " + number;
  const core::vp_record* const tenant = tenant_of(id);
  return tenant != nullptr ? tenant->title() : "VP " + number + ", which has ended";
}

std::string plugin::site_of(const vms_request& request) { return core::site_text(request.site); }

}  // namespace vms
