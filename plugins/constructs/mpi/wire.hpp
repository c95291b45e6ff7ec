// What crosses between ranks, on a communicator of the plugin's own.
//
// It uses three MPI tags: for short frames, for the data that some frames announce, and for such
// data in several pieces. MPI keeps the order of each between two ranks, and nothing more is
// assumed.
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

/// MPI may copy a whole message inside one call, while a master and this rank's other operations
/// wait. So long data goes in pieces of this many bytes.
inline constexpr std::size_t longest_piece = std::size_t{4} << 20U;

/// Each transfer counts in its owner's `transfers` until it is complete or abandoned.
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

  /// Lets `owner`, which has no data under way, end before its frames have left.
  void abandon_frames(operation& owner);
  /// Whether an abandoned frame has yet to leave for `rank`.
  [[nodiscard]] bool is_backed_up(int rank) const { return abandoned_[rank] != 0; }
  [[nodiscard]] bool is_idle() const { return transfers_.empty(); }

  /// Whether the other side has agreed to a transfer that is not complete.
  [[nodiscard]] bool is_moving_data() const {
    return !inflows_.empty() || std::ranges::any_of(transfers_, [](const transfer& each) {
      return each.owner != nullptr && each.owner->result == interface::outcome::done;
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
    operation* owner;       // Null once it is abandoned.
    frames::iterator sent;  // Or the end of `sending_`.
    int rank = 0;           // That the frame is for.
  };
  /// A receive with pieces yet to be asked for. It counts as one of its owner's transfers.
  struct inflow {
    operation* owner;
    std::size_t offset;
  };

  void receive_next_pieces();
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
  std::vector<inflow> inflows_;      // In the order in which they were sent.
  std::vector<int> abandoned_;       // How many transfers, for each rank.
  std::vector<int> indices_;
  std::vector<operation*> completed_;
};

}  // namespace vms::ranks
