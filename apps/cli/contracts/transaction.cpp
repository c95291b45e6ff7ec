// The contract of named transactions.
#include <vms/vms.hpp>

#include "contracts/contract.hpp"

namespace vms::cli {
namespace {

void sections_exclude() {
  std::atomic<int> inside{0};
  at_once(3, [&](int) {
    as_another([&] {
      transaction("outer", [&] {
        transaction("outer", [&] { occupy(inside, 1); });
        occupy(inside, 1);
      });
    });
  });
}

void names_are_apart() {
  transaction("one", [] {
    as_another([] {
      transaction("other", [] {});
      require(!transaction("one", moment, [] {}), "a second VP got in");
    });
  });
  as_another([] { transaction("one", [] {}); });
}

}  // namespace

contract transaction_contract() {
  return {
      {"a section is exclusive, and its holder may enter it again", &sections_exclude},
      {"a section holds back those of its name and no others, until it ends", &names_are_apart}};
}

}  // namespace vms::cli
