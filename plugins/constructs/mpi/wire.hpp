// What crosses between ranks, on a communicator of the plugin's own.
//
// It uses two MPI tags: one for short frames, and one for the data that some frames announce. MPI
// keeps the order of each between two ranks, and nothing more is assumed.
#pragma once

#include <mpi.h>

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <list>
#include <span>
#include <vector>

#include <vms/plugin/interfaces/mpi.hpp>

namespace vms::ranks {

using interface = plugin::mpi_interface;
using operation = interface::operation;

enum class frame_kind : std::uint64_t {
  // From a sender.
  offer_with_data,
  offer,
  commit,  // The data follows, unless it was refused.
  withdraw,
  // From a receiver.
  taken,
  accept,
  refuse,
  // A rank's last frame to each rank.
  goodbye
};

struct header {
  frame_kind kind;
  std::uint64_t serial;  // Of the send that it is about.
  std::int64_t tag;
  std::uint64_t type;
  std::uint64_t count;
};

struct frame {
  static constexpr std::size_t capacity = 2048;

  header head;
  std::array<std::byte, capacity> data;
  int source;  // Not sent.
};

/// Frames move between lists, so that none is allocated in a steady state.
using frames = std::list<frame>;

/// The same on all ranks for one type, and different for others.
std::uint64_t fingerprint(const interface::element_type& type) noexcept;

/// Calls `each(data, count)` for pieces of `values` that are short enough for MPI's int counts.
template <class F>
void in_pieces(std::byte* data, std::size_t count, std::size_t element_size, F each) {
  constexpr std::size_t longest = std::size_t{1} << 30U;
  for (std::size_t first = 0; first < count; first += longest) {
    each(data + first * element_size, static_cast<int>(std::min(longest, count - first)));
  }
}

/// Each transfer counts in its owner's `transfers` until it is complete.
class wire {
 public:
  /// Collective.
  wire();
  wire(const wire&) = delete;
  wire& operator=(const wire&) = delete;
  ~wire();

  [[nodiscard]] MPI_Comm communicator() const noexcept { return communicator_; }
  [[nodiscard]] int rank() const noexcept { return rank_; }
  [[nodiscard]] int size() const noexcept { return size_; }
  /// Throws usage_error unless there is such a rank.
  void require_rank(int rank) const;

  void post(operation& owner, int rank, const header& head, std::span<const std::byte> data = {});
  void send_data(operation& owner);
  void receive_data(operation& owner);
  /// Where to put the request of another transfer of `owner`.
  MPI_Request* track(operation& owner);

  /// Whether the other side has agreed to a transfer that is not complete.
  [[nodiscard]] bool is_moving_data() const {
    return std::ranges::any_of(transfers_, [](const transfer& each) {
      return each.owner->result == interface::outcome::done;
    });
  }

  /// The operations whose last transfer has ended since the last call.
  std::span<operation* const> completed();
  /// The next frame that has come, or null. It is valid until the next call.
  const frame* arrival();

  /// Copies a frame to the end of `list`.
  void keep(const frame& arrived, frames& list);
  void recycle(frames& list, frames::iterator used) { spare_.splice(spare_.begin(), list, used); }

 private:
  struct transfer {
    operation* owner;
    frames::iterator sent;  // Or the end of `sending_`.
  };

  frames::iterator append_frame(frames& list);

  MPI_Comm communicator_ = MPI_COMM_NULL;
  int rank_ = 0;
  int size_ = 0;

  frame inbox_{};
  MPI_Request listener_ = MPI_REQUEST_NULL;
  bool listening_ = false;

  frames sending_;
  frames spare_;
  std::vector<MPI_Request> requests_;
  std::vector<transfer> transfers_;  // One for each request.
  std::vector<int> indices_;
  std::vector<operation*> completed_;
};

}  // namespace vms::ranks
