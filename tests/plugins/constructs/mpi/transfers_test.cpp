// Jobs of two ranks in which MPI does not move on. A failure is a job that never ends.
#include <mpi.h>
#include <sys/stat.h>

#include <atomic>
#include <fstream>
#include <thread>

#include <vms/mpi.hpp>
#include <vms/select.hpp>

#include "support/support.hpp"

namespace {
std::atomic<void (*)()> before_next_data = nullptr;
std::atomic<int> longest_receive = 0;
}  // namespace

// MPI's profiling interface lets a program stand in for any of its functions.
extern "C" VMS_API int MPI_Irecv(void* data, int count, MPI_Datatype type, int source, int tag,
                                 MPI_Comm communicator, MPI_Request* request) {
  if (auto* const hook = before_next_data.exchange(nullptr)) hook();
  longest_receive = std::max(longest_receive.load(), count);
  return PMPI_Irecv(data, count, type, source, tag, communicator, request);
}

namespace vms::test {
namespace {

TEST(DISABLED_job, is_held_inside_a_transfer) {
  static std::atomic<bool> is_held = false;
  static std::atomic<bool> was_served = false;
  before_next_data = [] {
    is_held = true;
    is_held.notify_one();
    was_served.wait(false);
  };
  const runtime alive;
  std::vector<char> data(std::size_t{32} << 20U);
  if (mpi::rank() == 0) return mpi::send(1, data);
  const std::jthread bystander([] {
    channel<int> own(1);
    is_held.wait(false);
    EXPECT_TRUE(try_select(on_send(own, 1, [](bool /*sent*/) {})));
    was_served = true;
    was_served.notify_one();
  });
  mpi::receive_into(0, data);
  EXPECT_LE(longest_receive, 4 << 20);
}

TEST(DISABLED_job, has_a_deaf_rank) {
  vms::run([] {
    if (mpi::rank() == 1) {
      const auto path = mpi::receive<std::string>(0);
      const std::ifstream returns_with_a_writer(path);
      EXPECT_EQ(mpi::receive<int>(0), -1);
      return;
    }
    const scratch_folder folder;
    const std::string path = folder.path() / "pipe";
    ASSERT_EQ(mkfifo(path.c_str(), S_IRUSR | S_IWUSR), 0);
    mpi::send(1, path);
    for (int round = 0; round < 5000; ++round) ASSERT_FALSE(mpi::send(1, round, 0s));
    const vp waker([&] { const std::ofstream writer(path); });
    EXPECT_TRUE(mpi::send(1, -1, 1h));
  });
}

}  // namespace
}  // namespace vms::test
