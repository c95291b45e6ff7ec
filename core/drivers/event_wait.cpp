#include "drivers/event_wait.hpp"

#include <poll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>

#include <vms/error.hpp>

#include "base/text.hpp"

namespace vms::core {
namespace {

constexpr int max_sources = 30;

int descriptor_of(const construct& source) noexcept {
  return source.table.event_descriptor != nullptr ? source.table.event_descriptor(source.state)
                                                  : -1;
}

int bit_of(int age) noexcept { return 1 << std::min(age, max_sources); }

/// Calls `visit(source, age)` for each source whose bit is in `sources`. Its age never changes.
template <class Visit>
void for_each_of(const construct_set& constructs, int sources, Visit visit) noexcept {
  construct* const newest = constructs.sources();
  int age = 0;
  for (const construct* each = newest; each != nullptr; each = each->next_source) ++age;
  for (const construct* each = newest; each != nullptr; each = each->next_source) {
    --age;
    if ((sources & bit_of(age)) != 0) visit(*each, age);
  }
}

}  // namespace

event_wait::event_wait(const construct_set& constructs)
    : constructs_(constructs), doorbell_(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)) {
  if (doorbell_ < 0) {
    throw resource_error("cannot open an eventfd: " + error_text(errno) + "; raise `ulimit -n`");
  }
}

event_wait::~event_wait() { close(doorbell_); }

int event_wait::awaited_sources() const noexcept {
  int bits = 0;
  for_each_of(constructs_, ~0, [&](const construct& source, int age) {
    if (source.event_waits.load(std::memory_order_relaxed) != 0) bits |= bit_of(age);
  });
  return bits;
}

instant event_wait::next_blind_poll(int sources, duration quiet_for) const noexcept {
  bool blind = false;
  for_each_of(constructs_, sources, [&](const construct& source, int age) {
    blind = blind || age >= max_sources || descriptor_of(source) < 0;
  });
  return blind ? steady_now() + std::min<duration>(quiet_for / 8, 4ms) : never;
}

bool event_wait::wait(int sources, instant deadline) noexcept {
  std::array<pollfd, max_sources + 1> watched{{{doorbell_, POLLIN, 0}}};
  nfds_t count = 1;
  for_each_of(constructs_, sources, [&](const construct& source, int age) {
    if (age < max_sources) watched[count++] = {descriptor_of(source), POLLIN, 0};
  });
  const timespec left = to_timespec(std::max(deadline - steady_now(), duration{}));
  const int ready = ppoll(watched.data(), count, deadline == never ? nullptr : &left, nullptr);
  eventfd_t rings = 0;
  if (watched[0].revents != 0) eventfd_read(doorbell_, &rings);
  return ready > 0;
}

void event_wait::interrupt() const noexcept { eventfd_write(doorbell_, 1); }

}  // namespace vms::core
