// Caches of whole blocks, which evict the one that was used longest ago.
#pragma once

#include <algorithm>
#include <list>
#include <unordered_map>
#include <vector>

#include "machine/hardware.hpp"
#include "simulate/blocks.hpp"

namespace vms::core {

class block_cache_model {
 public:
  explicit block_cache_model(std::size_t bytes)
      : capacity_(std::max<std::size_t>(bytes / block_bytes, 1)) {}

  [[nodiscard]] std::size_t capacity() const noexcept { return capacity_; }
  [[nodiscard]] bool holds(block_id block) const noexcept { return index_.contains(block); }

  /// How much of the block it holds, from 0 to 1, which the caller then changes. A copy of a
  /// version other than `was` is lost.
  double& use(block_id block, std::uint16_t was, std::uint16_t becomes);

 private:
  struct entry {
    block_id block;
    std::uint16_t version;
    double filled;
  };

  std::size_t capacity_;
  std::list<entry> by_age_;  // The newest first.
  std::unordered_map<block_id, std::list<entry>::iterator> index_;
};

/// Each core's own cache, and the last level that it shares.
class machine_caches {
 public:
  explicit machine_caches(const std::vector<hardware_thread>& cores);

  block_cache_model& own(int core) noexcept { return caches_[places_.begin()[core].own]; }
  block_cache_model& last(int core) noexcept { return caches_[places_.begin()[core].last]; }
  /// How many blocks a core can keep while all that share with it are busy.
  [[nodiscard]] std::size_t share(int core) const noexcept { return places_.begin()[core].share; }

 private:
  struct place {
    std::size_t own;
    std::size_t last;
    std::size_t share;
  };

  std::vector<block_cache_model> caches_;
  std::vector<place> places_;
};

}  // namespace vms::core
