#include "machine/arrays.hpp"

namespace vms::script {

void refuse_index(const value& array, integer index) {
  const std::string named = "bad index " + std::to_string(index);
  if (index < 0) throw fault(error_code::negative_index, named + ": it is negative");
  throw fault(error_code::unset_member,
              named + (index < member_count(array)
                           ? ": that member is uninitialised"
                           : ": the array ends at " + std::to_string(member_count(array) - 1)));
}

void check_index(integer index, std::size_t most_members) {
  if (index < 0) refuse_index({}, index);
  if (static_cast<std::size_t>(index) >= most_members) {
    throw fault(error_code::limit, "bad index " + std::to_string(index) +
                                       ": an array may have at most " +
                                       std::to_string(most_members) + " members");
  }
}

void make_room(value& array, integer index, std::size_t most_members) {
  check_index(index, most_members);
  if (!array.is(kind::array)) {
    array = std::vector<value>{array};
  } else if (!array.is_sole_owner()) {
    array = array.members();
  }
  if (index >= member_count(array)) array.members().resize(index + 1);
}

value first_members(const value& array, integer count) {
  if (count < 1 || count > member_count(array)) {
    throw fault(error_code::member_count, "cannot take " + std::to_string(count) +
                                              " members of an array that has " +
                                              std::to_string(member_count(array)));
  }
  if (count == member_count(array)) return array;
  return std::vector<value>(array.members().begin(), array.members().begin() + count);
}

}  // namespace vms::script
