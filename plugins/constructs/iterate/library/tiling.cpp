#include <vms/tiling.hpp>

namespace vms {

std::int64_t detail::in_range(const char* what, std::int64_t value, std::int64_t least,
                              std::int64_t most) {
  if (value >= least && value <= most) return value;
  throw usage_error(std::string(what) + " is " + std::to_string(value) + "; it must be from " +
                    std::to_string(least) + " to " + std::to_string(most));
}

stencil stencil::star(std::int64_t radius) {
  stencil made = box(radius);
  made.regions_.assign(detail::max_rank, {});
  for (std::size_t d = 0; d < detail::max_rank; ++d) {
    made.regions_[d].low[d] = -radius;
    made.regions_[d].high[d] = radius;
  }
  return made;
}

stencil stencil::box(std::int64_t radius) {
  detail::in_range("a stencil's radius", radius, 0, detail::max_extent);
  stencil made;
  made.regions_.push_back({{-radius, -radius, -radius}, {radius, radius, radius}});
  return made;
}

stencil stencil::offsets(std::initializer_list<std::initializer_list<std::int64_t>> listed) {
  stencil made;
  for (const auto& offset : listed) {
    detail::in_range("the length of a stencil's offset", std::ssize(offset), 1, detail::max_rank);
    region& added = made.regions_.emplace_back();
    for (const std::int64_t step : offset) {
      added.low[added.rank++] =
          detail::in_range("a stencil's offset", step, -detail::max_extent, detail::max_extent);
    }
    added.high = added.low;
  }
  return made;
}

stencil stencil::periodic() const {
  stencil made = *this;
  made.periodic_ = true;
  return made;
}

}  // namespace vms
