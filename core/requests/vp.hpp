#pragma once

#include <exception>

#include "master/vp_record.hpp"
#include "requests/operations.hpp"

namespace vms::core {

void handle_join(void* instance, vms_request* request);

/// Blocks in `op`, whose handler is handle_join, until the VP ends or the limit is reached.
bool await_end(const detail::operation& op, vp_record& record, const wait_limit* limit,
               const void* site);

/// Frees a VP that has ended, and returns the exception that ended it.
std::exception_ptr reap(vp_record& record) noexcept;

}  // namespace vms::core
