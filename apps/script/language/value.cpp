#include "language/value.hpp"

#include <array>
#include <cstdio>
#include <cstdlib>

namespace vms::script {

value::value(std::string text) : value(kind::text, new text_object) {
  this->text() = std::move(text);
}

value::value(std::vector<value> members) : value(kind::array, new array_object) {
  this->members() = std::move(members);
}

void value::release(shared_object* object) noexcept {
  if (object->owners.load(std::memory_order_acquire) == 1 ||
      object->owners.fetch_sub(1, std::memory_order_acq_rel) == 1) {
    delete object;
  }
}

// A list is an array nested as deep as it is long, so this must not recurse.
array_object::~array_object() {
  while (!members.empty()) {
    const value last = std::move(members.back());
    members.pop_back();
    if (!last.is(kind::array) || !last.is_sole_owner()) continue;
    for (value& inner : last.members()) {
      if (inner.is(kind::array)) members.push_back(std::move(inner));
    }
  }
}

integer to_integer(const value& from) noexcept {
  const value& one = from.single();
  if (one.is(kind::whole)) return one.whole();
  if (one.is(kind::fraction)) return truncated(one.fraction());
  return one.is(kind::text) ? std::strtoll(one.text().c_str(), nullptr, 10) : 0;
}

real to_real(const value& from) noexcept {
  const value& one = from.single();
  if (one.is(kind::whole)) return static_cast<real>(one.whole());
  if (one.is(kind::fraction)) return one.fraction();
  return one.is(kind::text) ? std::strtod(one.text().c_str(), nullptr) : 0;
}

std::string to_text(const value& from) {
  const value& one = from.single();
  if (one.is(kind::whole)) return std::to_string(one.whole());
  if (one.is(kind::text)) return one.text();
  if (!one.is(kind::fraction)) return {};
  std::array<char, 32> digits{};
  std::snprintf(digits.data(), digits.size(), "%.16E", one.fraction());
  return digits.data();
}

}  // namespace vms::script
