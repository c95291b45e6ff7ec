// Offsets count numbers for integers and floats, and bytes for strings.
#include <algorithm>
#include <cstring>

#include "builtins/builtins.hpp"
#include "builtins/define.hpp"

namespace vms::script {
namespace {

template <class Number>
char* cell(strand& on, integer address, integer offset) {
  return on.block(address).range(address, offset, 1, sizeof(Number));
}

// Atomic where aligned, since a script may race on a number on purpose, as a speculative loop's
// status does.
template <class Number>
void define_cells(builtin_table& table, const char* put, const char* get) {
  const auto write = [](strand& on, integer address, integer offset, Number number) {
    char* const place = cell<Number>(on, address, offset);
    if (address % integer{sizeof number} == 0) {
      std::atomic_ref(*reinterpret_cast<Number*>(place)).store(number, std::memory_order_relaxed);
    } else {
      std::memcpy(place, &number, sizeof number);
    }
    return true;
  };
  define(table, put, write, {.is_statement = true});
  define(table, get, [](strand& on, integer address, integer offset) {
    char* const place = cell<Number>(on, address, offset);
    Number number{};
    if (address % integer{sizeof number} == 0) {
      return std::atomic_ref(*reinterpret_cast<Number*>(place)).load(std::memory_order_relaxed);
    }
    std::memcpy(&number, place, sizeof number);
    return number;
  });
}

/// For what acts on all of a block, and so takes only its start.
heap_block& whole_block(strand& on, integer descriptor) {
  heap_block& found = on.block(descriptor);
  if (found.start() == descriptor) return found;
  throw fault(error_code::heap_descriptor, "bad heap descriptor: the address is " +
                                               std::to_string(found.distance_to(descriptor)) +
                                               " bytes into its block, and the start is needed");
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
  return made->start();
}

/// Blocks until no earlier task can be using the block.
heap_block& quiet_block(strand& on, integer descriptor) {
  on.settle();
  if (whole_block(on, descriptor).creator != &on) on.take_turn();
  return on.block(descriptor);
}

bool delete_block(strand& on, integer descriptor) {
  heap_block& block = quiet_block(on, descriptor);
  on.owner.blocks.erase(block);
  on.blocks.forget(&block);
  return true;
}

}  // namespace

void add_heap_functions(builtin_table& table) {
  define(table, "asyncheap_create",
         [](strand& on, integer size) { return new_block(on, size, nullptr); });
  define(table, "asyncheap_replicate", [](strand& on, integer descriptor) {
    const heap_block& old = whole_block(on, descriptor);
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
  define(table, "asyncheap_getaddress", [](strand& on, integer address) {
    return reinterpret_cast<integer>(on.block(address).range(address, 0, 0, 1));
  });
  define_cells<integer>(table, "asyncheap_putint", "asyncheap_getint");
  define_cells<real>(table, "asyncheap_putfloat", "asyncheap_getfloat");
  const auto put_text = [](strand& on, integer address, integer offset, text bytes) {
    bytes.copy(on.block(address).range(address, offset, std::ssize(bytes), 1), bytes.size());
    return true;
  };
  define(table, "asyncheap_putstring", put_text, {.is_statement = true});
  define(table, "asyncheap_getstring",
         [](strand& on, integer address, integer offset, integer length) {
           const char* const first = on.block(address).range(address, offset, length, 1);
           on.check_length(length);
           return std::string(first, length);
         });
}

}  // namespace vms::script
