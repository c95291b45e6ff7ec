// How the typed calls of <vms/mpi.hpp> become requests.
#pragma once

#include <exception>
#include <memory>
#include <optional>
#include <ranges>
#include <source_location>
#include <type_traits>
#include <typeinfo>

#include <vms/blocking.hpp>
#include <vms/plugin/interfaces/mpi.hpp>

namespace vms::detail {

template <class T>
inline constexpr plugin::mpi_interface::element_type mpi_element{
    &typeid(T), sizeof(T),
    std::is_floating_point_v<T> ? plugin::mpi_interface::number_kind::floating_point
    : std::is_signed_v<T>       ? plugin::mpi_interface::number_kind::signed_integer
    : std::is_unsigned_v<T>     ? plugin::mpi_interface::number_kind::unsigned_integer
                                : plugin::mpi_interface::number_kind::none};

/// The elements of a contiguous range, or a value as a range of one.
template <bool Written, class Data>
plugin::mpi_interface::buffer mpi_buffer(Data& data) {
  const auto describe = []<class T>(T* first, std::size_t count) -> plugin::mpi_interface::buffer {
    static_assert(std::is_trivially_copyable_v<T> && !std::is_pointer_v<T>,
                  "only trivially copyable values, and contiguous ranges of them, cross ranks");
    static_assert(!Written || !std::is_const_v<T>, "this call writes to its data");
    using plain = std::remove_const_t<T>;
    return {&mpi_element<plain>, reinterpret_cast<std::byte*>(const_cast<plain*>(first)), count};
  };
  if constexpr (std::ranges::contiguous_range<Data&>) {
    return describe(std::ranges::data(data), std::ranges::size(data));
  } else {
    static_assert(!std::ranges::range<Data&>, "a range must be contiguous to cross ranks");
    return describe(std::addressof(data), 1);
  }
}

struct mpi_place {
  int rank;
  int size;
};

/// Joins the other ranks on first use.
inline mpi_place mpi_world(std::source_location site) {
  for (;;) {
    plugin::object any;
    plugin::mpi_interface::world request;
    plugin::call<plugin::mpi_interface>(any, request, site);
    if (request.join == nullptr) return {request.rank, request.size};
    blocking(request.join, site);
  }
}

/// Carries `operation` to its end, or gives up at `limit`.
template <class Request>
void mpi_perform(plugin::mpi_interface::operation& operation, Request request,
                 const wait_limit* limit, std::source_location site) {
  using interface = plugin::mpi_interface;
  mpi_world(site);
  plugin::give_way();
  operation.limited = limit != nullptr;
  if (limit == nullptr) {
    plugin::call<interface>(operation, request, site);
  } else if (plugin::call<interface>(operation, request, *limit, site) != wait_status::done) {
    plugin::call<interface>(operation, interface::give_up{}, site);
  }
  if (operation.error) std::rethrow_exception(operation.error);
}

}  // namespace vms::detail
