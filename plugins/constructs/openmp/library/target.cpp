// Device constructs. The host is the only device, so mapped data stays where it is.
#include <cerrno>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <memory>
#include <vector>

#include "tasks.hpp"

namespace vms::openmp {
namespace {

constexpr int host_device = 0;

/// A target region begins as a program does, outside any team.
void run_as_initial_task(void (*body)(void*), void* data) noexcept {
  inner_member initial(self(), nullptr);
  initial.implicit.values = chosen().initial;
  body(data);
}

void await_clauses(void** clauses) noexcept {
  if (clauses != nullptr) await_dependences(self(), clauses);
}

void limit_threads(member& me, unsigned limit) noexcept {
  if (limit == 0) return;
  me.task->values.thread_limit =
      static_cast<std::uint16_t>(std::min<unsigned>(limit, most_threads));
}

void copy_box(std::byte* to, const std::byte* from, std::size_t element, int dimensions,
              const std::size_t* volume, const std::size_t* to_offsets,
              const std::size_t* from_offsets, const std::size_t* to_sizes,
              const std::size_t* from_sizes) noexcept {
  std::size_t to_stride = element;
  std::size_t from_stride = element;
  for (int inner = 1; inner < dimensions; ++inner) {
    to_stride *= to_sizes[inner];
    from_stride *= from_sizes[inner];
  }
  to += *to_offsets * to_stride;
  from += *from_offsets * from_stride;
  if (dimensions == 1) return static_cast<void>(std::memmove(to, from, *volume * element));
  for (std::size_t index = 0; index < *volume; ++index) {
    copy_box(to + index * to_stride, from + index * from_stride, element, dimensions - 1,
             volume + 1, to_offsets + 1, from_offsets + 1, to_sizes + 1, from_sizes + 1);
  }
}

}  // namespace

/// With `nowait` too, it has ended when this returns.
VMS_ENTRY void GOMP_target_ext(int /*device*/, void (*body)(void*), std::size_t count,
                               void** addresses, const std::size_t* sizes,
                               const unsigned short* kinds, unsigned /*flags*/, void** clauses,
                               void** /*launch*/) noexcept {
  constexpr unsigned firstprivate = 12;
  std::vector<std::vector<std::byte>> copies;
  for (std::size_t index = 0; index < count; ++index) {
    if ((kinds[index] & 0xFFU) != firstprivate || addresses[index] == nullptr) continue;
    const std::size_t alignment = std::size_t{1} << (kinds[index] >> 8U);
    std::size_t room = sizes[index] + alignment;
    void* copy = or_fail([&] { return copies.emplace_back(room).data(); });
    std::align(alignment, sizes[index], copy, room);
    addresses[index] = std::memcpy(copy, addresses[index], sizes[index]);
  }
  await_clauses(clauses);
  run_as_initial_task(body, addresses);
}

VMS_ENTRY void GOMP_target_update_ext(int /*device*/, std::size_t /*count*/, void** /*addresses*/,
                                      std::size_t* /*sizes*/, unsigned short* /*kinds*/,
                                      unsigned /*flags*/, void** clauses) noexcept {
  await_clauses(clauses);
}

VMS_ENTRY void GOMP_target_enter_exit_data(int /*device*/, std::size_t /*count*/,
                                           void** /*addresses*/, std::size_t* /*sizes*/,
                                           unsigned short* /*kinds*/, unsigned /*flags*/,
                                           void** clauses) noexcept {
  await_clauses(clauses);
}

// The host's data is mapped already, and code for other devices is never run.
VMS_ENTRY void GOMP_target_data_ext(int /*device*/, std::size_t /*count*/, void** /*addresses*/,
                                    std::size_t* /*sizes*/, unsigned short* /*kinds*/) noexcept {}
VMS_ENTRY void GOMP_target_end_data() noexcept {}
VMS_ENTRY void GOMP_offload_register_ver(unsigned /*version*/, const void* /*table*/, int /*type*/,
                                         const void* /*image*/) noexcept {}
VMS_ENTRY void GOMP_offload_unregister_ver(unsigned /*version*/, const void* /*table*/,
                                           int /*type*/, const void* /*image*/) noexcept {}

/// The teams of a league run one after another, for as long as this returns true.
VMS_ENTRY bool GOMP_teams4(unsigned least, unsigned /*most*/, unsigned thread_limit,
                           bool is_first) noexcept {
  member& me = self();
  if (!is_first) return ++me.league_index < me.league_size;
  limit_threads(me, thread_limit);
  me.league_index = 0;
  me.league_size = static_cast<int>(std::clamp<unsigned>(least, 1, UINT16_MAX));
  return true;
}

/// As GCC 11 and earlier begin a league, which then has one team.
VMS_ENTRY void GOMP_teams(unsigned /*teams*/, unsigned thread_limit) noexcept {
  limit_threads(self(), thread_limit);
}

VMS_ENTRY void* omp_target_alloc(std::size_t size, int device) noexcept {
  return device == host_device ? std::malloc(size) : nullptr;
}

VMS_ENTRY void omp_target_free(void* memory, int device) noexcept {
  if (device == host_device) std::free(memory);
}

VMS_ENTRY int omp_target_is_present(const void* /*address*/, int device) noexcept {
  return device == host_device ? 1 : 0;
}

VMS_ENTRY int omp_target_memcpy(std::byte* to, const std::byte* from, std::size_t size,
                                std::size_t to_offset, std::size_t from_offset, int to_device,
                                int from_device) noexcept {
  if (to_device != host_device || from_device != host_device) return EINVAL;
  if (size != 0) std::memmove(to + to_offset, from + from_offset, size);
  return 0;
}

VMS_ENTRY int omp_target_memcpy_rect(std::byte* to, const std::byte* from, std::size_t element,
                                     int dimensions, const std::size_t* volume,
                                     const std::size_t* to_offsets, const std::size_t* from_offsets,
                                     const std::size_t* to_sizes, const std::size_t* from_sizes,
                                     int to_device, int from_device) noexcept {
  if (to == nullptr && from == nullptr) return INT32_MAX;  // How many dimensions it can take.
  if (to_device != host_device || from_device != host_device || dimensions < 1) return EINVAL;
  copy_box(to, from, element, dimensions, volume, to_offsets, from_offsets, to_sizes, from_sizes);
  return 0;
}

// The host's storage cannot stand for other storage of the host.
VMS_ENTRY int omp_target_associate_ptr(const void* /*host*/, const void* /*device_address*/,
                                       std::size_t /*size*/, std::size_t /*offset*/,
                                       int /*device*/) noexcept {
  return EINVAL;
}
VMS_ENTRY int omp_target_disassociate_ptr(const void* /*host*/, int /*device*/) noexcept {
  return EINVAL;
}

}  // namespace vms::openmp
