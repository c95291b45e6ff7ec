#pragma once

#include <dlfcn.h>
#include <link.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>
#include <span>

namespace vms::core {

/// Where a VP may hold a lock of a thread's, on which the next would stop the one thread for good.
class locking_code {
 public:
  locking_code() noexcept {
    dl_iterate_phdr(&add_if_it_locks, this);
    for (std::size_t each = 0; each < wait_names.size(); ++each) {
      Dl_info found{};
      void* symbol = nullptr;
      if (dladdr1(dlsym(RTLD_DEFAULT, wait_names[each]), &found, &symbol, RTLD_DL_SYMENT) == 0 ||
          symbol == nullptr) {
        continue;
      }
      waits_[each] = {reinterpret_cast<std::uintptr_t>(found.dli_saddr),
                      static_cast<const ElfW(Sym)*>(symbol)->st_size};
    }
  }

  [[nodiscard]] bool holds(std::uintptr_t code) const noexcept {
    const auto is_in = [code](const extent& each) { return code - each.first < each.size; };
    return std::ranges::any_of(libraries_, is_in) && std::ranges::none_of(waits_, is_in);
  }

 private:
  struct extent {
    std::uintptr_t first = 0;
    std::size_t size = 0;
  };

  static constexpr std::array library_names{"/libc.so", "/ld-linux", "/libstdc++.so",
                                            "/libgfortran.so"};
  static constexpr std::array wait_names{"sched_yield", "clock_nanosleep", "pthread_spin_lock"};

  static int add_if_it_locks(dl_phdr_info* binary, std::size_t /*size*/, void* self) noexcept {
    for (std::size_t each = 0; each < library_names.size(); ++each) {
      if (std::strstr(binary->dlpi_name, library_names[each]) == nullptr) continue;
      for (const auto& segment : std::span(binary->dlpi_phdr, binary->dlpi_phnum)) {
        if (segment.p_type != PT_LOAD || (segment.p_flags & PF_X) == 0) continue;
        static_cast<locking_code*>(self)->libraries_[each] = {binary->dlpi_addr + segment.p_vaddr,
                                                              segment.p_memsz};
      }
    }
    return 0;
  }

  std::array<extent, library_names.size()> libraries_{};
  std::array<extent, wait_names.size()> waits_{};
};

}  // namespace vms::core
