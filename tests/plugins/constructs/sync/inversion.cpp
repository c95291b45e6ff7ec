// An ordinary program whose two lock orders never meet. Only mutex=checked objects to it.
#include <cstdio>

#include <vms/mutex.hpp>
#include <vms/runtime.hpp>

namespace {

vms::mutex accounts;
vms::mutex journal;

void deposit() {
  const std::lock_guard first(accounts);
  const std::lock_guard second(journal);
}

void audit() {
  const std::lock_guard first(journal);
  const std::lock_guard second(accounts);
}

}  // namespace

int main() {
  try {
    vms::run([] {
      deposit();
      audit();
    });
  } catch (const vms::usage_error& error) {
    std::fputs(error.what(), stderr);
    return 1;
  }
}
