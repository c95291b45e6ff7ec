#include "blocking_modes.hpp"

#include <fcntl.h>
#include <sys/stat.h>

namespace vms::epoll {
namespace {

/// Whether two descriptors are for one open file. Containers forbid kcmp, so this sees whether a
/// flag that only regular files heed changes on both.
bool are_duplicates(int one, int other) noexcept {
  const int flags = fcntl(one, F_GETFL);
  if (fcntl(other, F_GETFL) != flags) return false;
  fcntl(one, F_SETFL, flags ^ O_APPEND);
  const bool followed = fcntl(other, F_GETFL) != flags;
  fcntl(one, F_SETFL, flags);
  return followed;
}

}  // namespace

void blocking_modes::hold(int number, bool was_blocking) {
  struct stat status {};
  if (fstat(number, &status) != 0) return;
  const inode file{status.st_dev, status.st_ino};
  // A number that is adopted twice passes from one owner to the next.
  const auto earlier = by_number_.find(number);
  const bool inherits = earlier != by_number_.end() && earlier->second->first == file &&
                        earlier->second->second.restores;
  forget(number);
  holders entry{{file, {number, was_blocking || inherits}}};
  holders::iterator& place = by_number_[number];
  place = by_inode_.insert(entry.extract(entry.begin()));
}

void blocking_modes::release(int number) noexcept {
  const auto found = by_number_.find(number);
  if (found == by_number_.end()) return;
  const auto [file, leaving] = *found->second;
  forget(number);
  if (!leaving.restores) return;
  for (auto [each, end] = by_inode_.equal_range(file); each != end; ++each) {
    if (!are_duplicates(number, each->second.number)) continue;
    each->second.restores = true;
    return;
  }
  fcntl(number, F_SETFL, fcntl(number, F_GETFL) & ~O_NONBLOCK);
}

void blocking_modes::forget(int number) noexcept {
  if (const auto entry = by_number_.extract(number)) by_inode_.erase(entry.mapped());
}

}  // namespace vms::epoll
