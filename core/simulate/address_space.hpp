// What the kernel says about this process's memory.
#pragma once

#include <pthread.h>

#include <vector>

#include "simulate/blocks.hpp"
#include "simulate/traps.hpp"

namespace vms::core {

/// The whole blocks of large private, anonymous, writable mappings that hold nothing of `spared`.
std::vector<block_range> data_blocks(std::vector<address_range> spared);

/// For each block, whether most of its pages are in memory.
std::vector<bool> resident_blocks(block_range blocks);

/// With the thread's own variables, unless it is the main one.
address_range stack_of(pthread_t thread) noexcept;

}  // namespace vms::core
