// A loop's callables, with their types and ranks erased.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <vector>

#include <vms/tiling.hpp>

namespace vms::detail {

/// What some calls of bodies returned.
struct measure {
  double sum = 0;
  double max = -std::numeric_limits<double>::infinity();
};

struct phase_body {
  virtual ~phase_body() = default;
  virtual measure operator()(const tile<max_rank>& part) = 0;

  bool cyclic = false;
  std::int64_t grain = 0;
  std::size_t bytes_per_point = 0;
  std::vector<int> homes;  // For each tile, or empty.
};

struct erased_descriptors {
  virtual ~erased_descriptors() = default;
  /// Appends the positions.
  virtual void names(const tile<max_rank>& finished, std::vector<coordinates<max_rank>>& to) = 0;
  virtual std::int64_t count(const tile<max_rank>& waiting) = 0;
};

/// Says, given a sweep and what its tiles returned, whether to open no more sweeps.
using stop_rule = std::function<bool(std::int64_t, const measure&)>;

}  // namespace vms::detail
