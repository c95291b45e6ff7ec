// O_NONBLOCK belongs to an open file, which duplicates and other processes share. It is cleared
// again when the last descriptor that was adopted for that open file is closed.
#pragma once

#include <sys/types.h>

#include <map>
#include <utility>

namespace vms::epoll {

class blocking_modes {
 public:
  /// Notes an adopted descriptor, and whether the adoption set its O_NONBLOCK.
  void hold(int number, bool was_blocking);
  /// Call it before the descriptor is closed. Does nothing for one that is not held.
  void release(int number) noexcept;

 private:
  using inode = std::pair<dev_t, ino_t>;
  struct holder {
    int number;
    bool restores;
  };
  using holders = std::multimap<inode, holder>;

  void forget(int number) noexcept;

  holders by_inode_;
  std::map<int, holders::iterator> by_number_;
};

}  // namespace vms::epoll
