// As much of the contract of MPI messages as one rank can show.
#include <string>

#include <vms/mpi.hpp>
#include <vms/vms.hpp>

#include "contracts/contract.hpp"

namespace vms::cli {
namespace {

void rank_sends_to_itself() {
  require(mpi::rank() == 0 && mpi::size() == 1, "one process is not rank 0 of 1");
  parallel_invoke(
      [] {
        mpi::send({0, tag{7}}, 7);
      },
      [] { mpi::send(0, std::string("text")); },
      [] {
        require(mpi::receive<std::string>(0) == "text" && mpi::receive<int>({0, tag{7}}) == 7,
                "a receive took the wrong message");
      });
}

void rank_gives_up() {
  then_spoil([] { require(!mpi::send(0, 1, moment), "a send returned before it was received"); });
  then_spoil([] { require(!mpi::receive<int>(0, moment), "a send that timed out was received"); });
  parallel_invoke([] { mpi::send(0, 2); },
                  [] { require(mpi::receive<int>(0) == 2, "a later message was wrong"); });
}

void rank_is_its_own_collective() {
  int value = 5;
  mpi::barrier();
  mpi::broadcast(0, value);
  require(mpi::all_reduce(value, mpi::reduction::sum) == 5, "a collective call changed the value");
  require_throw<usage_error>([&] { mpi::broadcast(1, value); },
                             "a rank that is not there was a root");
  require_throw<usage_error>([] { mpi::send(1, 1); }, "a rank that is not there was sent to");
}

}  // namespace

contract mpi_contract() {
  return {
      {"on one rank, a message finds the receive with its tag", &rank_sends_to_itself,
       rule::is_long},
      {"on one rank, a call that times out leaves nothing behind", &rank_gives_up, rule::is_long},
      {"on one rank, collective calls return, and other ranks are refused",
       &rank_is_its_own_collective, rule::is_long}};
}

}  // namespace vms::cli
