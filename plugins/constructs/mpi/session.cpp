#include "session.hpp"

#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <future>
#include <thread>

namespace vms::ranks {
namespace {

/// The thread that initialises MPI must also finalise it, so it is one that outlives the masters.
class owner_thread {
 public:
  static void start() {
    static auto& owner = *new owner_thread;
    on_exit([](int status, void* /*unused*/) { owner.finish(status); }, nullptr);
  }

 private:
  owner_thread() { initialised_.get_future().wait(); }

  void work() {
    int level = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &level);
    initialised_.set_value();
    exiting_.get_future().wait();
    int finalised = 0;
    MPI_Finalized(&finalised);
    if (finalised == 0) MPI_Finalize();
  }

  /// A rank that fails does not wait for the others: its launcher then ends the job.
  void finish(int status) {
    if (status != 0 || getpid() != process_) return;
    exiting_.set_value();
    thread_.join();
  }

  pid_t process_ = getpid();
  std::promise<void> initialised_;
  std::promise<void> exiting_;
  std::thread thread_{[this] { work(); }};
};

int leave_before_finalize(MPI_Comm /*self*/, int /*key*/, void* /*value*/, void* /*extra*/) {
  session& state = session::of_process();
  const std::lock_guard entered(state.entry);
  if (state.joined->under_way != 0) {
    std::fprintf(stderr, "vms: rank %d is ending while a VP is still inside a vms::mpi call\n",
                 state.joined->link.rank());
    MPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
  }
  state.joined->leave();
  state.joined.reset();
  return MPI_SUCCESS;
}

void require_thread_level() {
  int level = 0;
  MPI_Query_thread(&level);
  if (level >= MPI_THREAD_SERIALIZED) return;
  throw usage_error(std::string("MPI runs with ") +
                    (level == MPI_THREAD_SINGLE ? "MPI_THREAD_SINGLE" : "MPI_THREAD_FUNNELED") +
                    ", but VPs move between threads; call MPI_Init_thread with "
                    "MPI_THREAD_SERIALIZED or more, or let vms::mpi initialise MPI");
}

}  // namespace

session& session::of_process() {
  static auto& only = *new session;  // It is needed after static objects are destroyed.
  return only;
}

void join() {
  static std::mutex one_at_a_time;
  static bool has_joined = false;
  const std::lock_guard joining(one_at_a_time);

  int flag = 0;
  MPI_Finalized(&flag);
  if (flag != 0) throw usage_error("vms::mpi was used after MPI_Finalize");
  if (has_joined) return;
  MPI_Initialized(&flag);
  if (flag == 0) owner_thread::start();
  require_thread_level();

  auto joined = std::make_unique<member>();
  // MPI_Finalize begins by deleting the attributes of MPI_COMM_SELF.
  int key = 0;
  MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, leave_before_finalize, &key, nullptr);
  MPI_Comm_set_attr(MPI_COMM_SELF, key, nullptr);
  MPI_Comm_free_keyval(&key);

  session& state = session::of_process();
  const std::lock_guard entered(state.entry);
  state.joined = std::move(joined);
  has_joined = true;
}

}  // namespace vms::ranks
