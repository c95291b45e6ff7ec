#pragma once

#include <exception>

#include <vms/vp.hpp>

#include "master/engine.hpp"
#include "master/vp_record.hpp"
#include "requests/operations.hpp"

namespace vms::core {

/// A VP that has yet to be registered and made ready. Throws as starting one does.
vp_record& create_with(engine& runtime, const vp_attributes& attributes, std::size_t closure_size);

void handle_join(void* instance, vms_request* request);

/// Blocks in `op`, whose handler is handle_join, until the VP ends or the limit is reached.
bool await_end(const detail::operation& op, vp_record& record, const wait_limit* limit,
               const void* site);

/// Frees a VP that has ended, and returns the exception that ended it.
std::exception_ptr reap(vp_record& record) noexcept;

}  // namespace vms::core
