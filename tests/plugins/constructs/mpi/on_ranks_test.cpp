// What each rank of a job runs. They are disabled so that only launch_test.cpp starts them.
#include <mpi.h>
#include <sched.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <numeric>

#include <vms/mpi.hpp>

#include "support/support.hpp"

namespace vms::test {
namespace {

int next_rank() { return (mpi::rank() + 1) % mpi::size(); }
int previous_rank() { return (mpi::rank() + mpi::size() - 1) % mpi::size(); }

std::vector<int> counting(std::size_t count, int first) {
  std::vector<int> numbers(count);
  std::iota(numbers.begin(), numbers.end(), first);
  return numbers;
}

/// Every rank sends while it receives, which on one master works only if a wait frees the core.
void pass_round_the_ring() {
  std::vector<vp> all;
  for (const int count : {0, 3, 512, 513, 50'000}) {
    const tag label{std::int64_t{count} << 32U};
    all.emplace_back([=] { mpi::send({next_rank(), label}, counting(count, mpi::rank())); });
    all.emplace_back([=] {
      EXPECT_TRUE(mpi::receive<std::vector<int>>({previous_rank(), label}) ==
                  counting(count, previous_rank()));
    });
  }
}

void combine_and_broadcast() {
  const int ranks = mpi::size();
  EXPECT_EQ(mpi::all_reduce(mpi::rank() + 1, mpi::reduction::sum), ranks * (ranks + 1) / 2);
  std::array extremes{0.5 * mpi::rank(), -0.5 * mpi::rank()};
  mpi::all_reduce(extremes, mpi::reduction::max);
  EXPECT_EQ(extremes, (std::array{0.5 * (ranks - 1), 0.0}));
  std::vector<int> shared = counting(3000, mpi::rank());
  mpi::broadcast(1, shared);
  EXPECT_TRUE(shared == counting(3000, 1));
}

VMS_SUITE(DISABLED_on_ranks);

TEST_P(DISABLED_on_ranks, messages_and_collectives) {
  run([] {
    const vp ring(pass_round_the_ring);
    combine_and_broadcast();
  });
}

TEST(DISABLED_on_ranks_once, receives_from_anyone_on_a_plain_thread) {
  const runtime alive;
  if (mpi::rank() != 0) return mpi::send({0, tag{1}}, mpi::rank() * 1.5), mpi::barrier();
  int senders = 0;
  for (int left = mpi::size() - 1; left > 0; --left) {
    const mpi::envelope<double> got = mpi::receive_envelope<double>(tag{1});
    EXPECT_EQ(got.value, got.sender * 1.5);
    senders |= 1 << got.sender;
  }
  EXPECT_EQ(senders, (1 << mpi::size()) - 2);
  mpi::barrier();
}

TEST(DISABLED_on_ranks_once, a_send_waits_for_its_receive) {
  vms::run([] {
    std::atomic<bool> returned = false;
    vp sender([&] {
      mpi::send(next_rank(), 'x');
      returned = true;
    });
    for (int round = 0; round < 3; ++round) mpi::barrier();
    EXPECT_FALSE(returned);
    mpi::barrier();
    EXPECT_EQ(mpi::receive<char>(previous_rank()), 'x');
  });
}

template <class Integer>
void expect_exact_reductions() {
  // Long enough for vector instructions, and with the top bit both set and clear.
  const auto numbers_of = [](int rank) {
    std::vector<Integer> numbers(259);
    std::uint64_t bits = rank;
    for (Integer& each : numbers) {
      bits = bits * 6364136223846793005U + 1442695040888963407U;
      each = static_cast<Integer>(bits >> (64 - 8 * sizeof(Integer)));
    }
    return numbers;
  };
  const auto expect = [&](mpi::reduction combine, auto fold) {
    std::vector<Integer> expected = numbers_of(0);
    for (int rank = 1; rank < mpi::size(); ++rank) {
      std::ranges::transform(
          expected, numbers_of(rank), expected.begin(),
          [&](Integer a, Integer b) { return static_cast<Integer>(fold(a, b)); });
    }
    std::vector<Integer> own = numbers_of(mpi::rank());
    mpi::all_reduce(own, combine);
    EXPECT_TRUE(own == expected) << typeid(Integer).name() << ' ' << static_cast<int>(combine);
  };
  expect(mpi::reduction::sum, std::plus<std::uint64_t>());
  expect(mpi::reduction::product, std::multiplies<std::uint64_t>());
  expect(mpi::reduction::min, std::ranges::min);
  expect(mpi::reduction::max, std::ranges::max);
}

TEST(DISABLED_on_ranks_once, integers_wrap_at_every_width) {
  vms::run([] {
    []<class... Integers>(Integers...) {
      (expect_exact_reductions<Integers>(), ...);
      (expect_exact_reductions<std::make_unsigned_t<Integers>>(), ...);
    }(std::int8_t{}, std::int16_t{}, std::int32_t{}, std::int64_t{});
  });
}

TEST(DISABLED_on_ranks_once, long_data_arrives_whole_beside_other_data) {
  constexpr int piece = 1 << 20;
  vms::run([] {
    std::vector<vp> all;
    for (const int count : {3 * piece + 1, piece, 1000, 2 * piece, piece + 1}) {
      all.emplace_back([=] { mpi::send({next_rank(), tag{count}}, counting(count, count)); });
      all.emplace_back([=] {
        EXPECT_TRUE(mpi::receive<std::vector<int>>({previous_rank(), tag{count}}) ==
                    counting(count, count));
      });
    }
    std::vector<int> shared = counting(2 * piece + 5, mpi::rank());
    mpi::all_reduce(shared, mpi::reduction::max);
    EXPECT_TRUE(shared == counting(shared.size(), mpi::size() - 1));
    shared = counting(shared.size(), mpi::rank());
    mpi::broadcast(1, shared);
    EXPECT_TRUE(shared == counting(shared.size(), 1));
  });
}

// Hazard 10.
TEST(DISABLED_on_ranks_once, a_value_arrives_exactly_when_its_send_succeeds) {
  vms::run([] {
    EXPECT_FALSE(mpi::receive<int>({}, 1ms));
    EXPECT_FALSE(mpi::send({next_rank(), tag{9}}, 1, 1ms));
    mpi::barrier();
    std::vector<int> received;
    vp receiver([&](const std::stop_token& stop) {
      for (int round = 0; !stop.stop_requested(); ++round) {
        const auto got = mpi::receive<int>(previous_rank(), {round % 5 * 40us, stop});
        if (got) received.push_back(*got);
      }
    });
    std::vector<int> sent;
    for (int number = 0; number < 200; ++number) {
      const wait_limit limit = number % 20 == 0 ? wait_limit(1h) : wait_limit(number % 9 * 15us);
      if (mpi::send(next_rank(), number, limit)) sent.push_back(number);
    }
    mpi::barrier();
    receiver.request_stop();
    receiver.join();
    const vp reporter([&] { mpi::send({next_rank(), tag{2}}, sent); });
    EXPECT_EQ(mpi::receive<std::vector<int>>({previous_rank(), tag{2}}), received);
  });
}

TEST(DISABLED_on_ranks_once, a_send_that_gave_up_is_no_mismatch) {
  vms::run([] {
    mpi::barrier();
    // Unlike mpi::barrier, these leave the offer unseen until the receive has begun.
    MPI_Barrier(MPI_COMM_WORLD);
    if (mpi::rank() == 0) {
      EXPECT_FALSE(mpi::send(1, 1.0F, 0s));
    }
    MPI_Barrier(MPI_COMM_WORLD);
    if (mpi::rank() == 0) mpi::send(1, 5);
    if (mpi::rank() == 1) {
      EXPECT_EQ(mpi::receive<int>(0), 5);
    }
  });
}

TEST(DISABLED_on_ranks_once, a_rank_sends_to_itself) {
  vms::run([] {
    const int self = mpi::rank();
    for (const std::size_t count : {3, 50'000}) {
      const vp sender([=] { mpi::send(self, counting(count, self)); });
      EXPECT_TRUE(mpi::receive<std::vector<int>>(self) == counting(count, self));
    }
    EXPECT_FALSE(mpi::send(self, 1, 0s));
    EXPECT_FALSE(mpi::receive<int>(self, 0s));
  });
}

TEST(DISABLED_on_ranks_once, misuse_is_named_on_both_sides) {
  vms::run([] {
    const auto refused = [](auto call, const char* why) {
      EXPECT_TRUE(throws<usage_error>(call, why));
    };
    int number = 0;
    refused([] { mpi::send(mpi::size(), 1); }, "there is no rank 3");
    refused([] { mpi::receive<int>(-1); }, "there is no rank -1");
    refused([] { mpi::send(tag{1}, 1); }, "no rank");
    refused([&] { mpi::broadcast(99, number); }, "there is no rank 99");
    if (mpi::rank() == 0) {
      refused([] { mpi::send(1, 1.0F); }, "type mismatch: this rank sends 1 of float");
      refused([] { mpi::send(1, counting(5000, 0)); }, "rank 1 receives 2");
    } else if (mpi::rank() == 1) {
      refused([] { mpi::receive<int>(0); }, "type mismatch: this rank receives 1 of int");
      refused([] { mpi::receive_into(0, counting(2, 0)); }, "size mismatch");
    }
    refused([] { mpi::broadcast(0, counting(mpi::rank(), 0)); }, "collective mismatch");
    refused([&] { mpi::rank() == 0 ? mpi::barrier() : mpi::broadcast(0, number); }, "mismatch");
    combine_and_broadcast();
  });
}

TEST(DISABLED_job, initialises_mpi) {
  int level = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_MULTIPLE, &level);
  // On a shared communicator, this would take one of the plugin's messages.
  int own = 0;
  MPI_Request wildcard = MPI_REQUEST_NULL;
  MPI_Irecv(&own, 1, MPI_INT, MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_WORLD, &wildcard);
  vms::run(pass_round_the_ring);
  const int answer = 42;
  MPI_Send(&answer, 1, MPI_INT, vms::run(next_rank), 0, MPI_COMM_WORLD);
  MPI_Wait(&wildcard, MPI_STATUS_IGNORE);
  EXPECT_EQ(own, answer);
  MPI_Finalize();
  EXPECT_TRUE(throws<usage_error>([] { mpi::barrier(); }, "after MPI_Finalize"));
}

TEST(DISABLED_job, has_one_thread) {
  MPI_Init(nullptr, nullptr);
  EXPECT_TRUE(throws<usage_error>([] { mpi::rank(); }, "MPI_THREAD_SERIALIZED"));
  MPI_Finalize();
}

TEST(DISABLED_job, loses_a_rank) {
  vms::run([] {
    if (mpi::rank() == 2) return;
    EXPECT_TRUE(throws<usage_error>([] { mpi::send(2, 1); }, "rank 2 has ended"));
    EXPECT_TRUE(throws<usage_error>([] { mpi::receive<int>(2); }, "rank 2 has ended"));
    EXPECT_TRUE(throws<usage_error>([] { mpi::barrier(); }, "rank 2 has ended"));
    if (mpi::rank() == 1) return mpi::send(0, 5);
    EXPECT_EQ(mpi::receive<int>(), 5);
    EXPECT_TRUE(throws<usage_error>([] { mpi::receive<int>(); }, "none is left"));
  });
}

TEST(DISABLED_job, fails_on_one_rank) {
  if (vms::run([] { return mpi::rank(); }) == 1) std::exit(7);
  vms::run([] { mpi::receive<int>(1); });
}

TEST(DISABLED_job, stays_inside_its_binding) {
  cpu_set_t given;
  sched_getaffinity(0, sizeof given, &given);
  std::array<int, CPU_SETSIZE> masters_on_cpu{};
  vms::run([&] {
    for (int core = 0; core < core_count(); ++core) {
      vp({.core = core}, [&] {
        cpu_set_t used;
        sched_getaffinity(0, sizeof used, &used);
        for (int cpu = 0; cpu < CPU_SETSIZE; ++cpu) {
          if (!CPU_ISSET(cpu, &used)) continue;
          EXPECT_TRUE(CPU_ISSET(cpu, &given));
          masters_on_cpu[cpu] +=
              CPU_COUNT(&used) == 1 ? 1 : 0;  // A CPU quota leaves them unpinned.
        }
      }).join();
    }
    mpi::all_reduce(masters_on_cpu, mpi::reduction::sum);
    EXPECT_LE(std::ranges::max(masters_on_cpu), 1);
    EXPECT_LE(mpi::all_reduce(core_count(), mpi::reduction::sum), sysconf(_SC_NPROCESSORS_ONLN));
  });
}

}  // namespace
}  // namespace vms::test
