#include "diagnostics/kinds.hpp"

#include <array>
#include <atomic>
#include <cstdint>
#include <cstring>
#include <mutex>
#include <new>
#include <string>
#include <unordered_map>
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

using site_kind = std::pair<const void* const, const char*>;

const site_kind& one_entry_for(const void* site) {
  static spinlock lock;
  static auto& known = *new std::unordered_map<const void*, const char*>;
  {
    const std::lock_guard guard(lock);
    if (const auto found = known.find(site); found != known.end()) return *found;
  }
  const std::string text = site_text(site);
  const char* const kind =
      is_library_site(site) ? nullptr : one_copy_of(text.substr(text.rfind('/') + 1));
  const std::lock_guard guard(lock);
  return *known.emplace(site, kind).first;
}

/// Keeps masters from meeting at a table's lock.
template <class Entry>
std::atomic<const Entry*>& recent_for(const void* key) noexcept {
  static constinit std::array<std::atomic<const Entry*>, 1021> recent{};
  return recent[reinterpret_cast<std::uintptr_t>(key) % recent.size()];
}

}  // namespace

const char* kind_named(const char* name) noexcept try {
  const unwatched_scope unwatched;
  std::atomic<const char*>& recent = recent_for<char>(name);
  const char* kind = recent.load(std::memory_order_acquire);
  if (kind == nullptr || std::strcmp(kind, name) != 0)
    recent.store(kind = one_copy_of(name), std::memory_order_release);
  return kind;
} catch (const std::bad_alloc&) {
  return nullptr;
}

const char* kind_at(const void* site) noexcept try {
  if (site == nullptr) return nullptr;
  const unwatched_scope unwatched;
  std::atomic<const site_kind*>& recent = recent_for<site_kind>(site);
  const site_kind* entry = recent.load(std::memory_order_acquire);
  if (entry == nullptr || entry->first != site)
    recent.store(entry = &one_entry_for(site), std::memory_order_release);
  return entry->second;
} catch (const std::bad_alloc&) {
  return nullptr;
}

}  // namespace vms::core
