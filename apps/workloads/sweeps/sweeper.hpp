// Repeated sweeps over the rows of large arrays, with a choice of where the arrays lie.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include <vms/numa.hpp>

#include "support/workload.hpp"

namespace vms::workload {

struct sweep_plan {
  std::int64_t rows;
  /// Writes a row's data for the first time. Not timed.
  std::function<void(std::int64_t row)> fill;
  /// It may read whatever the sweep before has written.
  std::function<void(std::int64_t sweep, std::int64_t row)> step;
};

class sweeper {
 public:
  /// `own`, and then the parameters that the constructor reads.
  static std::vector<parameter> parameters(std::vector<parameter> own, const char* sweeps,
                                           const char* construct);

  explicit sweeper(const arguments& given);

  /// Untouched pages, which live as long as this does.
  template <class T>
  std::span<T> allocate(std::int64_t count) {
    const auto size = static_cast<std::size_t>(count);
    return {static_cast<T*>(allocate_bytes(size * sizeof(T))), size};
  }

  void run(const sweep_plan& plan) const;

  [[nodiscard]] std::int64_t sweeps() const { return sweeps_; }
  /// Such as "12.3 GB/s".
  [[nodiscard]] std::string rate(double bytes_in_a_sweep) const;

 private:
  void* allocate_bytes(std::size_t bytes);
  void run_as_tasks(const sweep_plan& plan) const;
  [[nodiscard]] std::optional<int> home_of(std::int64_t row, std::int64_t rows, int toucher) const;

  std::string engine_;
  std::string placement_;
  bool as_tasks_;
  std::int64_t sweeps_;
  std::optional<numa_resource> resource_;
  std::vector<std::shared_ptr<void>> owned_;
  std::size_t allocated_ = 0;
};

}  // namespace vms::workload
