#include "wire.hpp"

#include <string>

namespace vms::ranks {
namespace {

constexpr int frame_tag = 0;
constexpr int data_tag = 1;
constexpr int piece_tag = 2;
constexpr int pieces_in_flight = 2;

}  // namespace

std::uint64_t fingerprint(const interface::element_type& type) noexcept {
  constexpr std::uint64_t fnv_prime = 0x100000001b3;
  std::uint64_t hash = type.size;
  for (const char* letter = type.identity->name(); *letter != '\0'; ++letter) {
    hash = hash * fnv_prime ^ static_cast<unsigned char>(*letter);
  }
  return hash;
}

wire::wire() {
  MPI_Comm_dup(MPI_COMM_WORLD, &communicator_);
  // After a failure inside MPI its state is undefined, so let it report that and end the job.
  MPI_Comm_set_errhandler(communicator_, MPI_ERRORS_ARE_FATAL);
  MPI_Comm_set_name(communicator_, "vms");
  MPI_Comm_rank(communicator_, &rank_);
  MPI_Comm_size(communicator_, &size_);
  abandoned_.resize(size_);
  MPI_Recv_init(&inbox_, offsetof(frame, source), MPI_BYTE, MPI_ANY_SOURCE, frame_tag,
                communicator_, &listener_);
}

wire::~wire() {
  if (listening_) {
    MPI_Cancel(&listener_);
    MPI_Wait(&listener_, MPI_STATUS_IGNORE);
  }
  MPI_Request_free(&listener_);
  MPI_Comm_free(&communicator_);
}

void wire::require_rank(int rank) const {
  if (rank >= 0 && rank < size_) return;
  throw usage_error("there is no rank " + std::to_string(rank) + "; this job has ranks 0 to " +
                    std::to_string(size_ - 1));
}

void wire::post(operation& owner, int rank, const header& head, std::span<const std::byte> data) {
  const auto sent = append_frame(sending_);
  sent->head = head;
  std::ranges::copy(data, sent->data.begin());
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Isend(&*sent, static_cast<int>(offsetof(frame, data) + data.size()), MPI_BYTE, rank,
            frame_tag, communicator_, &request);
  int complete = 0;
  MPI_Test(&request, &complete, MPI_STATUS_IGNORE);
  if (complete != 0) return recycle(sending_, sent);
  *track(owner) = request;
  transfers_.back() = {&owner, sent, rank};
}

void wire::send_data(operation& owner) {
  const std::size_t bytes = owner.values.bytes();
  for (std::size_t offset = 0; offset < bytes; offset += longest_piece) {
    MPI_Isend(owner.values.data + offset, static_cast<int>(std::min(longest_piece, bytes - offset)),
              MPI_BYTE, owner.peer, bytes > longest_piece ? piece_tag : data_tag, communicator_,
              track(owner));
  }
}

void wire::receive_data(operation& owner) {
  const std::size_t bytes = owner.values.bytes();
  if (bytes > longest_piece) {
    inflows_.push_back({&owner, 0});
    ++owner.transfers;
  } else if (bytes != 0) {
    MPI_Irecv(owner.values.data, static_cast<int>(bytes), MPI_BYTE, owner.peer, data_tag,
              communicator_, track(owner));
  }
}

void wire::receive_next_pieces() {
  for (auto each = inflows_.begin(); each != inflows_.end();) {
    operation& owner = *each->owner;
    const auto has_same_sender = [&](const inflow& other) {
      return other.owner->peer == owner.peer;
    };
    const std::size_t bytes = owner.values.bytes();
    if (owner.transfers <= pieces_in_flight &&
        std::none_of(inflows_.begin(), each, has_same_sender)) {
      const std::size_t length = std::min(longest_piece, bytes - each->offset);
      MPI_Irecv(owner.values.data + each->offset, static_cast<int>(length), MPI_BYTE, owner.peer,
                piece_tag, communicator_, track(owner));
      each->offset += length;
    }
    if (each->offset == bytes) {
      --owner.transfers;
      each = inflows_.erase(each);
    } else {
      ++each;
    }
  }
}

void wire::abandon_frames(operation& owner) {
  for (transfer& each : transfers_) {
    if (each.owner != &owner) continue;
    each.owner = nullptr;
    ++abandoned_[each.rank];
  }
  owner.transfers = 0;
}

MPI_Request* wire::track(operation& owner) {
  transfers_.push_back({&owner, sending_.end()});
  ++owner.transfers;
  return &requests_.emplace_back(MPI_REQUEST_NULL);
}

std::span<operation* const> wire::completed() {
  completed_.clear();
  receive_next_pieces();
  if (requests_.empty()) return {};
  indices_.resize(requests_.size());
  int count = 0;
  MPI_Testsome(static_cast<int>(requests_.size()), requests_.data(), &count, indices_.data(),
               MPI_STATUSES_IGNORE);
  if (count == 0) return {};
  std::size_t kept = 0;
  for (std::size_t index = 0; index < requests_.size(); ++index) {
    const transfer each = transfers_[index];
    if (requests_[index] != MPI_REQUEST_NULL) {
      requests_[kept] = requests_[index];
      transfers_[kept++] = each;
      continue;
    }
    if (each.sent != sending_.end()) recycle(sending_, each.sent);
    if (each.owner == nullptr) {
      --abandoned_[each.rank];
    } else if (--each.owner->transfers == 0) {
      completed_.push_back(each.owner);
    }
  }
  requests_.resize(kept);
  transfers_.resize(kept);
  return completed_;
}

const frame* wire::arrival() {
  if (!listening_) MPI_Start(&listener_);
  int arrived = 0;
  MPI_Status status;
  MPI_Test(&listener_, &arrived, &status);
  listening_ = arrived == 0;
  if (listening_) return nullptr;
  inbox_.source = status.MPI_SOURCE;
  return &inbox_;
}

void wire::keep(const frame& arrived, frames& list) { *append_frame(list) = arrived; }

frames::iterator wire::append_frame(frames& list) {
  if (spare_.empty()) spare_.emplace_back();
  list.splice(list.end(), spare_, spare_.begin());
  return std::prev(list.end());
}

}  // namespace vms::ranks
