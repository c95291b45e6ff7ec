// The system calls behind the io plugin. None blocks, and each is repeated after a signal. An empty
// result means that the call would have to wait. Failures throw io::error or resource_error.
#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <string_view>

namespace vms::epoll {

enum class descriptor_kind { file, tcp_socket, other_socket, other };

descriptor_kind kind_of(int number);
/// Sets O_NONBLOCK, and returns whether it was clear.
bool make_non_blocking(int number);

std::optional<std::size_t> read_some(int number, bool is_socket, std::span<std::byte> room);
std::optional<std::size_t> write_some(int number, bool is_socket, std::span<const std::byte> data);
std::optional<int> accept_one(int number);
bool is_ready(int number, bool to_write);

/// A TCP socket that listens, or that has begun to connect.
int open_socket(std::string_view host, int port, bool listens);
/// The `errno` value with which a connection failed, or 0.
int connection_error(int number);
int local_port(int number);

/// Throws for the current `errno`.
[[noreturn]] void fail(std::string_view action, int number = -1);

}  // namespace vms::epoll
