// The whole of VMS for applications, but for <vms/mpi.hpp>.
#pragma once

// Programs may have these through this header.
#include <map>
#include <unordered_set>

#include <vms/barrier.hpp>
#include <vms/blocking.hpp>
#include <vms/channel.hpp>
#include <vms/check.hpp>
#include <vms/clock.hpp>
#include <vms/condition_variable.hpp>
#include <vms/core_private.hpp>
#include <vms/error.hpp>
#include <vms/flow.hpp>
#include <vms/future.hpp>
#include <vms/graph.hpp>
#include <vms/io.hpp>
#include <vms/io_error.hpp>
#include <vms/iterate.hpp>
#include <vms/latch.hpp>
#include <vms/message.hpp>
#include <vms/mutex.hpp>
#include <vms/numa.hpp>
#include <vms/on_error.hpp>
#include <vms/once.hpp>
#include <vms/options.hpp>
#include <vms/parallel_for.hpp>
#include <vms/parallel_invoke.hpp>
#include <vms/pipeline.hpp>
#include <vms/runtime.hpp>
#include <vms/select.hpp>
#include <vms/semaphore.hpp>
#include <vms/shared_mutex.hpp>
#include <vms/singleton.hpp>
#include <vms/spawn.hpp>
#include <vms/stream.hpp>
#include <vms/tag.hpp>
#include <vms/task_group.hpp>
#include <vms/tiling.hpp>
#include <vms/topology.hpp>
#include <vms/transaction.hpp>
#include <vms/vp.hpp>
#include <vms/vp_id.hpp>
#include <vms/vp_local.hpp>
#include <vms/wait_limit.hpp>
