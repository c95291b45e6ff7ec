// Partial-order reduction: the choices of a run at which another option could change its outcome.
//
// Two steps conflict if they touch one place and either writes it. Where a step conflicts with an
// earlier one that nothing else puts before it, its actor is to be tried in that one's stead
// (Flanagan and Godefroid, 2005). That may cost a preemption which the bound does not allow, so it
// is also tried wherever the earlier actor was given the turn since it last gave it up (Coons,
// Musuvathi and McKinley, 2013). There are no sleep sets, which are unsound under a bound.
#pragma once

#include <cstddef>
#include <functional>
#include <optional>

#include "check/run_record.hpp"

namespace vms::core {

/// Is given a choice, and the option to try there; or none, for them all.
using reversal_sink = std::function<void(std::size_t step, std::optional<actor_id> option)>;

/// The run must have logged its steps.
void find_reversals(const run_record& record, const reversal_sink& reverse);

}  // namespace vms::core
