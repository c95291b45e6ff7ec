// The memory of a job's heap. A script holds bare addresses, so a stale or stray one must not name
// another block: no address is given out twice, and a gap follows each block.
#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

namespace vms::script {

/// One thread at a time may use it. It must outlive what it gives.
class address_space {
 public:
  address_space() = default;
  address_space(const address_space&) = delete;
  address_space& operator=(const address_space&) = delete;
  ~address_space();

  /// Zeros at a multiple of 64, or null if there is no room. A page goes back to the system with
  /// the last owner of anything on it, on any thread.
  std::shared_ptr<char> take(std::size_t size);

 private:
  /// Memory that is given out from front to back.
  struct supply {
    std::shared_ptr<char> whole;
    std::size_t left = 0;
    char* next = nullptr;

    supply() = default;
    supply(std::shared_ptr<char> memory, std::size_t size);
    std::shared_ptr<char> cut(std::size_t size);
  };

  std::shared_ptr<char> take_pages(std::size_t size);
  std::shared_ptr<char> map(std::size_t size);

  std::vector<std::span<char>> mapped_;
  supply region_;  // Of pages.
  supply page_;    // Of small blocks.
};

}  // namespace vms::script
