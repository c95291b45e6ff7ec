// Ping-pong between two ranks, through vms::mpi and through plain MPI_Ssend and MPI_Recv in turn.
#include <fmt/format.h>
#include <mpi.h>

#include <algorithm>
#include <chrono>
#include <stdexcept>
#include <vector>

#include <vms/mpi.hpp>
#include <vms/runtime.hpp>

namespace {

using payload = std::vector<unsigned char>;

constexpr int repetitions = 15;

/// Microseconds for one message. Each rank counts in the last byte before it sends.
template <class Send, class Receive>
double play(int rank, std::size_t bytes, int round_trips, Send send, Receive receive) {
  payload ball(bytes);
  const auto round_trip = [&] {
    if (rank == 1) receive(ball);
    ++ball.back();
    send(ball);
    if (rank == 0) receive(ball);
  };
  round_trip();
  const auto start = std::chrono::steady_clock::now();
  for (int trip = 0; trip < round_trips; ++trip) round_trip();
  const std::chrono::duration<double, std::micro> taken = std::chrono::steady_clock::now() - start;
  if (ball.back() != static_cast<unsigned char>(2 * (round_trips + 1))) {
    throw std::runtime_error("a message was lost");
  }
  return taken.count() / (2 * round_trips);
}

double median(std::vector<double> samples) {
  std::ranges::sort(samples);
  return samples[samples.size() / 2];
}

void compare(vms::runtime& runtime, int rank, std::size_t bytes, int round_trips) {
  const int peer = 1 - rank;
  const int count = static_cast<int>(bytes);
  std::vector<double> plain;
  std::vector<double> on_vms;
  for (int repetition = 0; repetition < repetitions; ++repetition) {
    plain.push_back(play(
        rank, bytes, round_trips,
        [&](payload& ball) { MPI_Ssend(ball.data(), count, MPI_BYTE, peer, 0, MPI_COMM_WORLD); },
        [&](payload& ball) {
          MPI_Recv(ball.data(), count, MPI_BYTE, peer, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
        }));
    on_vms.push_back(runtime.run([&] {
      return play(
          rank, bytes, round_trips, [&](payload& ball) { vms::mpi::send(peer, ball); },
          [&](payload& ball) { vms::mpi::receive_into(peer, ball); });
    }));
  }
  if (rank != 0) return;
  const double ours = median(on_vms);
  const double theirs = median(plain);
  fmt::print("{:>8} {:>9.2f} {:>9.2f} {:>9.0f} {:>9.0f} {:>11.2f}\n", bytes, ours, theirs,
             count / ours, count / theirs, ours / theirs);
}

}  // namespace

int main(int argc, char** argv) {
  int level = 0;
  int rank = 0;
  int size = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_SERIALIZED, &level);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &size);
  const bool well_called = size == 2 && argc == 1;
  if (well_called) {
    if (rank == 0) fmt::print("   bytes    VMS us    MPI us  VMS MB/s  MPI MB/s  time ratio\n");
    vms::runtime runtime;
    compare(runtime, rank, 8, 10'000);
    compare(runtime, rank, 16 << 10, 1'000);
    compare(runtime, rank, 1 << 20, 100);
  } else if (rank == 0) {
    fmt::print(stderr, "usage: mpirun -n 2 vms-bench-mpi\n");
  }
  MPI_Finalize();
  return well_called ? 0 : 2;
}
