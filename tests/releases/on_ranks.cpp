// The mpi construct, as the first release had it, on however many ranks there are.
#include <vms/mpi.hpp>
#include <vms/runtime.hpp>
#include <vms/vp.hpp>

int main() {
  return vms::run([] {
    const int ranks = vms::mpi::size();
    const int rank = vms::mpi::rank();
    const vms::vp sender([=] { vms::mpi::send({(rank + 1) % ranks}, rank); });
    const int before = vms::mpi::receive<int>({(rank + ranks - 1) % ranks});
    return (before + 1) % ranks == rank &&
                   vms::mpi::all_reduce(1, vms::mpi::reduction::sum) == ranks
               ? 0
               : 1;
  });
}
