#include "diagnostics/kinds.hpp"

#include <array>
#include <cstdint>
#include <cstring>
#include <mutex>
#include <new>
#include <string>
#include <unordered_set>

#include "base/sanitizers.hpp"
#include "base/spinlock.hpp"
#include "diagnostics/call_site.hpp"

namespace vms::core {
namespace {

constexpr std::size_t most_kinds = 65536;

const char* one_copy_of(const std::string& name) {
  static spinlock lock;
  static auto& known = *new std::unordered_set<std::string>;
  const std::lock_guard guard(lock);
  const auto found = known.size() < most_kinds ? known.insert(name).first : known.find(name);
  return found != known.end() ? found->c_str() : nullptr;
}

struct recent_kind {
  const void* key;
  const char* kind;
};

/// Keeps masters from meeting at the table's lock.
recent_kind& recent_kind_for(const void* key) noexcept {
  thread_local std::array<recent_kind, 61> recent{};
  return recent[reinterpret_cast<std::uintptr_t>(key) % recent.size()];
}

}  // namespace

[[gnu::noinline]] const char* kind_named(const char* name) noexcept try {
  const unwatched_scope unwatched;
  recent_kind& last = recent_kind_for(name);
  if (last.kind == nullptr || std::strcmp(last.kind, name) != 0) last = {name, one_copy_of(name)};
  return last.kind;
} catch (const std::bad_alloc&) {
  return nullptr;
}

[[gnu::noinline]] const char* kind_at(const void* site) noexcept try {
  if (site == nullptr) return nullptr;
  recent_kind& last = recent_kind_for(site);
  if (last.key == site) return last.kind;
  const unwatched_scope unwatched;
  const std::string text = site_text(site);
  last = {site, is_library_site(site) ? nullptr : one_copy_of(text.substr(text.rfind('/') + 1))};
  return last.kind;
} catch (const std::bad_alloc&) {
  return nullptr;
}

}  // namespace vms::core
