// Barrier, broadcast and all-reduce. Each begins with a reduction in which the ranks compare what
// they are about to do, since MPI leaves a mismatch undefined. A rank that is leaving takes part in
// those too, so that nobody waits for it in vain.
#pragma once

#include <array>
#include <cstdint>

#include "ending.hpp"
#include "wire.hpp"

namespace vms::ranks {

enum class collective_kind { leave, barrier, broadcast, all_reduce };

struct collective {
  collective_kind kind;
  mpi::reduction combine{};
};

class collectives {
 public:
  explicit collectives(wire& link);
  collectives(const collectives&) = delete;
  collectives& operator=(const collectives&) = delete;
  ~collectives();

  /// Throws usage_error unless `start` may be called.
  void require_valid(const operation& which, collective call) const;
  void start(operation& which, collective call);

  [[nodiscard]] bool is_current(const operation& which) const { return &which == current_; }
  /// Goes on with the current operation, once its transfers are complete.
  void advance(endings end);

 private:
  enum field { highest_signature, negated_lowest_signature, leaver, fields };

  void move_next_piece();
  [[nodiscard]] MPI_Op operator_for(const interface::element_type& type) const;

  wire& wire_;
  operation* current_ = nullptr;
  collective call_{};
  std::size_t moved_ = 0;  // Bytes.
  MPI_Op wrapping_sum_ = MPI_OP_NULL;
  std::array<std::int64_t, fields> vote_{};
};

}  // namespace vms::ranks
