#include "machine/code.hpp"

#include "language/text.hpp"

namespace vms::script {

void frame::refuse_call(const expression& site) const {
  throw script_error(error_code::limit, site.at,
                     "recursion is too deep at this call of " + in_quotes(site.name) +
                         ": the calls in progress may nest " +
                         std::to_string(on.owner.chosen.most.nesting) + " parentheses");
}

void frame::await(const expression& user) const {
  if (!known(user.variable).is(kind::unset)) return;
  if (user.name.starts_with('$')) {
    throw script_error(error_code::unset_variable, user.at,
                       "the script was given no argument " + user.name);
  }
  const bool is_array = user.op == operation::index || user.op == operation::slice;
  throw script_error(is_array ? error_code::unset_array : error_code::unset_variable, user.at,
                     "the variable " + in_quotes(user.name) + " is uninitialised");
}

}  // namespace vms::script
