// Arrays grow as they are written. A single value is an array of one member. These throw fault.
#pragma once

#include "language/error.hpp"
#include "language/value.hpp"

namespace vms::script {

[[noreturn]] void refuse_index(const value& array, integer index);

inline integer member_count(const value& array) {
  return array.is(kind::array) ? std::ssize(array.members()) : 1;
}

/// Null unless it is a real array, and has that member.
inline const value* find_member(const value& array, integer index) noexcept {
  if (!array.is(kind::array)) [[unlikely]] {
    return nullptr;
  }
  const std::vector<value>& all = array.members();
  const bool has_it = static_cast<std::size_t>(index) < all.size() && !all[index].is(kind::unset);
  return has_it ? &all[index] : nullptr;
}

inline const value& member(const value& array, integer index) {
  if (const value* const found = find_member(array, index)) return *found;
  if (array.is(kind::array) || index != 0) refuse_index(array, index);
  return array;
}

/// Refuses an index that no array can have.
void check_index(integer index, std::size_t most_members);

inline void check_first_member(const value& stored) {
  if (stored.is(kind::array)) {
    throw fault(error_code::first_member, "member 0 of an array cannot be an array");
  }
}

/// Makes `array` one that has this member and is shared with nothing.
void make_room(value& array, integer index, std::size_t most_members);

inline void store(value& array, integer index, value stored, std::size_t most_members) {
  if (index == 0) check_first_member(stored);
  if (!array.is(kind::array) || index < 0 || index >= member_count(array) ||
      !array.is_sole_owner()) {
    make_room(array, index, most_members);
  }
  array.members()[index] = std::move(stored);
}

value first_members(const value& array, integer count);

}  // namespace vms::script
