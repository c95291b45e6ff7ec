// The requests of the interface "mpi". Each operation is an object of its own, so an implementation
// either sets `one_lock`, or wakes an operation's caller by sending `progress` to that operation.
#pragma once

#include <cstddef>
#include <cstdint>
#include <exception>
#include <typeinfo>

#include <vms/plugin/request.hpp>

namespace vms::mpi {

enum class reduction { sum, product, min, max };

}  // namespace vms::mpi

namespace vms::plugin {

struct mpi_interface {
  static constexpr const char* name = "mpi";
  static constexpr const char* default_implementation = "world";
  static constexpr std::uint32_t version = 1;

  static constexpr int anyone = -1;

  enum class number_kind { none, signed_integer, unsigned_integer, floating_point };

  struct element_type {
    const std::type_info* identity;
    std::size_t size;
    number_kind number;
  };

  /// Contiguous values.
  struct buffer {
    const element_type* type = nullptr;
    std::byte* data = nullptr;
    std::size_t count = 0;

    [[nodiscard]] std::size_t bytes() const noexcept { return count * type->size; }
  };

  enum class outcome {
    none,  ///< It failed, or gave up.
    done,
    again  ///< A receive must start again, with room for `values.count`.
  };

  struct step;

  /// One send, receive or collective call. It outlives the wait of the request that starts it.
  struct operation : object {
    buffer values;
    int peer = anyone;  ///< Or the root. A receive sets it to the sender.
    std::int64_t tag = 0;
    bool limited = false;
    bool may_resize = false;

    outcome result = outcome::none;
    std::exception_ptr error;

    // The plugin's.
    wait_queue<step> waiter;
    std::uint64_t serial = 0;
    int transfers = 0;
    bool decided = false;
  };

  /// Sent to any object, before each operation.
  struct world : request<object> {
    static constexpr const char* name = "mpi.world";
    int rank = 0;
    int size = 0;
    /// If this is set instead, call it, which blocks in the kernel, and ask again.
    void (*join)() = nullptr;
  };

  struct step : request<operation> {
    static constexpr wait_kind waits = wait_kind::event;
  };
  struct send : step {
    static constexpr const char* name = "mpi.send";
  };
  struct receive : step {
    static constexpr const char* name = "mpi.receive";
  };
  /// Must follow a send or receive whose limit came. It waits if the value is already under way.
  struct give_up : step {
    static constexpr const char* name = "mpi.give_up";
  };
  struct barrier : step {
    static constexpr const char* name = "mpi.barrier";
  };
  struct broadcast : step {
    static constexpr const char* name = "mpi.broadcast";
  };
  struct all_reduce : step {
    static constexpr const char* name = "mpi.all_reduce";
    mpi::reduction combine;
  };
  /// Sent by the plugin's poll, to an object of its choice.
  struct progress : request<object> {
    static constexpr const char* name = "mpi.progress";
    bool busy = false;
  };

  using requests =
      request_list<world, send, receive, give_up, barrier, broadcast, all_reduce, progress>;
};

}  // namespace vms::plugin
