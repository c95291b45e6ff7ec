#include "master/vp_record.hpp"

#include <algorithm>

#include "base/text.hpp"

namespace vms::core {

void vp_record::set_name(std::string_view text) noexcept {
  std::size_t length = std::min(text.size(), name.size() - 1);
  const auto splits_character = [&] {
    return length < text.size() && (static_cast<unsigned char>(text[length]) & 0xC0U) == 0x80;
  };
  while (length > 0 && splits_character()) --length;
  name[text.copy(name.data(), length)] = '\0';
}

std::string vp_record::title() const {
  if (name[0] != '\0') return "VP " + quote(name.data());
  const std::string number = std::to_string(ordinal != 0 ? ordinal : index_of(id));
  if (kind == vp_kind::stand_in) return is_main_thread ? "the main thread" : "thread " + number;
  if (kind == vp_kind::carrier && ordinal != 0) return "task " + number;
  return (kind == vp_kind::carrier ? "a task on VP " : "VP ") + number;
}

}  // namespace vms::core
