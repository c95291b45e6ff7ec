// The constructs of the interface "spawn".
#pragma once

#include <vms/fork_join.hpp>
#include <vms/parallel_blocks.hpp>
#include <vms/parallel_for.hpp>
#include <vms/parallel_invoke.hpp>
#include <vms/task_group.hpp>
