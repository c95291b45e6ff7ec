#include "check/shadow.hpp"

#include <algorithm>

namespace vms::core {
namespace {

constexpr std::size_t word_size = 8;
constexpr std::size_t shadow_page_size = 256;
constexpr std::size_t most_bytes_remembered = std::size_t{16} << 20U;

bool is_write(access_kind kind) noexcept { return kind >= access_kind::atomic_write; }

bool is_atomic_kind(access_kind kind) noexcept {
  return kind == access_kind::atomic_read || kind == access_kind::atomic_write;
}

bool conflict(access_kind one, access_kind other) noexcept {
  return (is_write(one) || is_write(other)) && !(is_atomic_kind(one) && is_atomic_kind(other));
}

/// Whether all that conflicts with `earlier` does with `later` too.
bool covers(access_kind later, access_kind earlier) noexcept {
  return later == earlier || later >= access_kind::write;
}

}  // namespace

template <class Visit>
void shadow::for_each_word(std::uintptr_t first, std::size_t size, Visit visit) {
  const std::uintptr_t last = first + size;
  for (auto each = pages_.lower_bound(first - first % shadow_page_size);
       each != pages_.end() && each->first < last; ++each) {
    const std::uintptr_t end = std::min(last, each->first + shadow_page_size);
    for (std::uintptr_t at = std::max(first, each->first); at < end;) {
      const std::size_t count = std::min(word_size - at % word_size, end - at);
      visit(each->second[(at - each->first) / word_size],
            static_cast<std::uint8_t>(((1U << count) - 1) << at % word_size));
      at += count;
    }
  }
}

std::optional<memory_access> shadow::add_to(word& history, const memory_access& made) {
  for (memory_access& earlier : history) {
    if ((earlier.bytes & made.bytes) == 0) continue;
    const bool conflicts = conflict(earlier.kind, made.kind);
    // Another's read is kept rather than looked up: there may be thousands.
    if (!conflicts && earlier.when.actor != made.when.actor) continue;
    if (!order_.precedes(earlier.when, made.when.actor)) return earlier;
    if (covers(made.kind, earlier.kind)) earlier.bytes &= static_cast<std::uint8_t>(~made.bytes);
  }
  std::erase_if(history, [](const memory_access& each) { return each.bytes == 0; });
  history.push_back(made);
  return std::nullopt;
}

std::optional<memory_access> shadow::add(std::uintptr_t first, std::size_t size,
                                         memory_access made) {
  if (const block* const freed = block_at(first);
      freed != nullptr && !freed->is_reused &&
      !order_.precedes(freed->last.when, made.when.actor)) {
    return freed->last;
  }
  if (made.kind != access_kind::free) {
    if (pages_.size() * shadow_page_size > most_bytes_remembered) {
      pages_.clear();
      has_overflowed_ = true;
    }
    has_overflowed_ = has_overflowed_ || size > most_bytes_remembered;
    const std::uintptr_t last = first + std::min(size, most_bytes_remembered);
    for (std::uintptr_t at = first - first % shadow_page_size; at < last; at += shadow_page_size) {
      pages_.try_emplace(at, shadow_page_size / word_size);
    }
  }
  std::optional<memory_access> rival;
  for_each_word(first, size, [&](word& history, std::uint8_t bytes) {
    made.bytes = bytes;
    if (!rival) rival = add_to(history, made);
  });
  if (made.kind == access_kind::free) {
    forget_words(first, size);
    cut_blocks(first, first + size);
    blocks_.emplace(first, block{first + size, made, false});
  }
  return rival;
}

const shadow::block* shadow::block_at(std::uintptr_t address) const {
  const auto above = blocks_.upper_bound(address);
  return above != blocks_.begin() && address < std::prev(above)->second.end
             ? &std::prev(above)->second
             : nullptr;
}

bool shadow::cut_blocks(std::uintptr_t first, std::uintptr_t end) {
  for (const std::uintptr_t edge : {first, end}) {
    const block* const across = block_at(edge);
    if (across != nullptr && blocks_.try_emplace(edge, *across).second)
      std::prev(blocks_.find(edge))->second.end = edge;
  }
  const std::size_t before = blocks_.size();
  erase_range(blocks_, first, end - first);
  return blocks_.size() != before;
}

void shadow::renew(std::uintptr_t first, std::size_t size, std::optional<epoch> when) {
  forget_words(first, size);
  if (cut_blocks(first, first + size) && when)
    blocks_.emplace(first, block{first + size, {nullptr, *when, 0, access_kind::write}, true});
}

bool shadow::may_be_stale(std::uintptr_t address, std::uint32_t actor) {
  const block* const found = block_at(address);
  return found != nullptr && found->is_reused && !order_.precedes(found->last.when, actor);
}

bool shadow::is_atomic(std::uintptr_t address) const {
  const auto found = pages_.find(address - address % shadow_page_size);
  return found != pages_.end() &&
         std::ranges::any_of(
             found->second[address % shadow_page_size / word_size], [&](const memory_access& each) {
               return is_atomic_kind(each.kind) && (each.bytes >> address % word_size & 1U) != 0;
             });
}

void shadow::forget_words(std::uintptr_t first, std::size_t size) {
  const std::size_t lead = -first % shadow_page_size;
  if (size > lead)
    erase_range(pages_, first + lead, size - lead - (size - lead) % shadow_page_size);
  for_each_word(first, size, [](word& history, std::uint8_t /*bytes*/) { history.clear(); });
}

}  // namespace vms::core
