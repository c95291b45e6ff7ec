#include "collectives.hpp"

#include <bit>
#include <string>
#include <utility>

namespace vms::ranks {
namespace {

constexpr std::int64_t nobody = -1;

/// Never negative, and equal on ranks whose calls agree.
std::int64_t signature(const operation& which, collective call) {
  const std::uint64_t type = which.values.type != nullptr ? fingerprint(*which.values.type) : 0;
  std::uint64_t hash = 0;
  for (const std::uint64_t part :
       {static_cast<std::uint64_t>(call.kind), static_cast<std::uint64_t>(call.combine),
        static_cast<std::uint64_t>(which.peer), type, std::uint64_t{which.values.count}}) {
    hash = std::rotl(hash ^ part, 29) * 0x9e3779b97f4a7c15;
  }
  return static_cast<std::int64_t>(hash >> 1U);
}

MPI_Datatype datatype_of(const interface::element_type& type) {
  if (type.number == interface::number_kind::floating_point) {
    if (type.size == sizeof(float)) return MPI_FLOAT;
    return type.size == sizeof(double) ? MPI_DOUBLE : MPI_LONG_DOUBLE;
  }
  const std::array signed_types{MPI_INT8_T, MPI_INT16_T, MPI_INT32_T, MPI_INT64_T};
  const std::array unsigned_types{MPI_UINT8_T, MPI_UINT16_T, MPI_UINT32_T, MPI_UINT64_T};
  const bool is_signed = type.number == interface::number_kind::signed_integer;
  return (is_signed ? signed_types : unsigned_types)[std::countr_zero(type.size)];
}

template <class Unsigned>
void add_as(const void* from, void* to, int count) {
  auto* const sums = static_cast<Unsigned*>(to);
  for (int index = 0; index < count; ++index)
    sums[index] += static_cast<const Unsigned*>(from)[index];
}

/// Open MPI's vectorised sums of 8 and 16 bits saturate.
void add_and_wrap(void* from, void* to, int* count, MPI_Datatype* type) {
  const bool is_byte = *type == MPI_INT8_T || *type == MPI_UINT8_T;
  (is_byte ? add_as<std::uint8_t> : add_as<std::uint16_t>)(from, to, *count);
}

}  // namespace

collectives::collectives(wire& link) : wire_(link) {
  MPI_Op_create(add_and_wrap, 1, &wrapping_sum_);
}

collectives::~collectives() { MPI_Op_free(&wrapping_sum_); }

MPI_Op collectives::operator_for(const interface::element_type& type) const {
  if (call_.combine == mpi::reduction::sum && type.size <= 2) return wrapping_sum_;
  return std::array{MPI_SUM, MPI_PROD, MPI_MIN, MPI_MAX}[static_cast<std::size_t>(call_.combine)];
}

void collectives::require_valid(const operation& which, collective call) const {
  if (call.kind == collective_kind::broadcast) wire_.require_rank(which.peer);
  if (current_ != nullptr) {
    throw usage_error("two collective calls overlap on rank " + std::to_string(wire_.rank()) +
                      "; make them one at a time, in the same order on every rank");
  }
}

void collectives::start(operation& which, collective call) {
  current_ = &which;
  call_ = call;
  moved_ = 0;
  const std::int64_t own = signature(which, call);
  vote_ = {own, -own, call.kind == collective_kind::leave ? wire_.rank() : nobody};
  MPI_Iallreduce(MPI_IN_PLACE, vote_.data(), fields, MPI_INT64_T, MPI_MAX, wire_.communicator(),
                 wire_.track(which));
}

void collectives::advance(endings end) {
  if (!current_->decided) {
    current_->decided = true;
    if (vote_[highest_signature] == -vote_[negated_lowest_signature]) {
      current_->result = interface::outcome::done;
    } else {
      current_->error = std::make_exception_ptr(usage_error(
          vote_[leaver] != nobody
              ? "rank " + std::to_string(vote_[leaver]) + " has ended without this collective call"
              : "collective mismatch: the ranks differ in the call, or in its root, type, size or "
                "reduction"));
    }
  }
  if (current_->result == interface::outcome::done) move_next_piece();
  if (has_ended(*current_)) end.note_if_ended(*std::exchange(current_, nullptr));
}

void collectives::move_next_piece() {
  const interface::buffer& values = current_->values;
  if (values.count == 0 || moved_ == values.bytes()) return;
  std::byte* const data = values.data + moved_;
  // The size of every kind of number divides that of a piece.
  const std::size_t bytes = std::min(longest_piece, values.bytes() - moved_);
  moved_ += bytes;
  if (call_.kind == collective_kind::broadcast) {
    MPI_Ibcast(data, static_cast<int>(bytes), MPI_BYTE, current_->peer, wire_.communicator(),
               wire_.track(*current_));
  } else {
    MPI_Iallreduce(MPI_IN_PLACE, data, static_cast<int>(bytes / values.type->size),
                   datatype_of(*values.type), operator_for(*values.type), wire_.communicator(),
                   wire_.track(*current_));
  }
}

}  // namespace vms::ranks
