// Offsets count numbers for integers and floats, and bytes for strings.
#include <algorithm>
#include <cstring>

#include "builtins/builtins.hpp"
#include "builtins/define.hpp"

namespace vms::script {
namespace {

// Atomic, since a script may race on a number on purpose, as a speculative loop's status does.
template <class Number>
std::atomic_ref<Number> cell(strand& on, integer descriptor, integer offset) {
  return std::atomic_ref(
      *reinterpret_cast<Number*>(on.block(descriptor).range(offset, 1, sizeof(Number))));
}

template <class Number>
void define_cells(builtin_table& table, const char* put, const char* get) {
  const auto write = [](strand& on, integer descriptor, integer offset, Number number) {
    cell<Number>(on, descriptor, offset).store(number, std::memory_order_relaxed);
    return true;
  };
  define(table, put, write, {.is_statement = true});
  define(table, get, [](strand& on, integer descriptor, integer offset) {
    return cell<Number>(on, descriptor, offset).load(std::memory_order_relaxed);
  });
}

/// The new block's descriptor, or 0. It starts with what fits of `from`.
integer new_block(strand& on, integer size, const heap_block* from) {
  if (size < 0 || static_cast<std::size_t>(size) > on.owner.chosen.most.heap_block_bytes) return 0;
  const std::shared_ptr<heap_block> made = on.owner.blocks.create(size, &on);
  if (!made) return 0;
  on.spend(100 + made->size / 16);
  if (from != nullptr) {
    std::memcpy(made->bytes.get(), from->bytes.get(), std::min(from->size, made->size));
  }
  return made->descriptor;
}

/// Blocks until no earlier task can be using the block.
heap_block& quiet_block(strand& on, integer descriptor) {
  on.settle();
  if (on.block(descriptor).creator != &on) on.take_turn();
  return on.block(descriptor);
}

bool delete_block(strand& on, integer descriptor) {
  on.owner.blocks.erase(quiet_block(on, descriptor));
  on.blocks.forget(descriptor);
  return true;
}

}  // namespace

void add_heap_functions(builtin_table& table) {
  define(table, "asyncheap_create",
         [](strand& on, integer size) { return new_block(on, size, nullptr); });
  define(table, "asyncheap_replicate", [](strand& on, integer descriptor) {
    const heap_block& old = on.block(descriptor);
    return new_block(on, static_cast<integer>(old.size), &old);
  });
  const auto reallocate = [](strand& on, integer descriptor, integer size) {
    const integer made = new_block(on, size, &quiet_block(on, descriptor));
    if (made != 0) delete_block(on, descriptor);
    return made;
  };
  define(table, "asyncheap_reallocate", reallocate, {.waits = true});
  const auto erase = [](strand& on, integer descriptor) { return delete_block(on, descriptor); };
  define(table, "asyncheap_delete", erase, {.waits = true, .is_statement = true});
  define(table, "asyncheap_getaddress", [](strand& on, integer descriptor) {
    return reinterpret_cast<integer>(on.block(descriptor).bytes.get());
  });
  define_cells<integer>(table, "asyncheap_putint", "asyncheap_getint");
  define_cells<real>(table, "asyncheap_putfloat", "asyncheap_getfloat");
  const auto put_text = [](strand& on, integer descriptor, integer offset, text bytes) {
    bytes.copy(on.block(descriptor).range(offset, std::ssize(bytes), 1), bytes.size());
    return true;
  };
  define(table, "asyncheap_putstring", put_text, {.is_statement = true});
  define(table, "asyncheap_getstring",
         [](strand& on, integer descriptor, integer offset, integer length) {
           const char* const first = on.block(descriptor).range(offset, length, 1);
           on.check_length(length);
           return std::string(first, length);
         });
}

}  // namespace vms::script
