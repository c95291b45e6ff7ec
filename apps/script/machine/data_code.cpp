#include "machine/data_code.hpp"

#include "machine/arrays.hpp"

namespace vms::script {
namespace {

/// An array's index. It computes `(*+ row width column)` by itself, which saves a call.
class subscript {
 public:
  explicit subscript(const expression& of) : first_(is_affine(of) ? *of.parts[0] : of) {
    if (is_affine(of)) rest_.emplace(*of.parts[1], *of.parts[2]);
  }

  [[gnu::always_inline]] integer get(const frame& in) const {
    const auto row = first_.as<integer>(in);
    if (!rest_) return row;
    const auto width = rest_->first.as<integer>(in);
    return affine(row, width, rest_->second.as<integer>(in));
  }

  /// As operand::peek.
  [[gnu::always_inline]] bool peek(const frame& in, integer& index) const {
    if (!first_.peek(in, index)) return false;
    if (!rest_) return true;
    integer width = 0;
    integer column = 0;
    if (!rest_->first.peek(in, width) || !rest_->second.peek(in, column)) return false;
    index = affine(index, width, column);
    return true;
  }

 private:
  static integer affine(std::uint64_t row, std::uint64_t width, std::uint64_t column) {
    return static_cast<integer>(row * width + column);
  }

  static bool is_affine(const expression& of) {
    return of.op == operation::apply && (of.name == "*+" || of.name == "ima");
  }

  operand first_;
  std::optional<std::pair<operand, operand>> rest_;
};

struct constant_code final : code_of<constant_code> {
  explicit constant_code(const expression& of) : source(of) {}
  template <class T>
  T get(const frame& /*in*/) const {
    return cast<T>(source.constant);
  }
  const expression& source;
};

struct variable_code final : code_of<variable_code> {
  explicit variable_code(const expression& of) : source(of) {}
  template <class T>
  T get(const frame& in) const {
    return cast<T>(in.read(source));
  }
  const expression& source;
};

template <class Assigned>
struct assign_code final : code_of<assign_code<Assigned>> {
  explicit assign_code(const expression& of) : target(of.variable), from(*of.parts[0]) {}
  template <class T>
  T get(const frame& in) const {
    return cast<T>(in.slots[target] = from.as<Assigned>(in));
  }
  slot target;
  operand from;
};

/// `(setq s (cat s more))`, which is how scripts build text, in time linear in the result.
struct append_code final : code_of<append_code> {
  explicit append_code(const expression& of) : cat(*of.parts[0]), more(*cat.parts[1], true) {}

  static bool matches(const expression& assign) {
    const expression& from = *assign.parts[0];
    return from.op == operation::apply && from.name == "cat" && !from.assigns &&
           from.parts[0]->op == operation::variable && from.parts[0]->variable == assign.variable;
  }

  template <class T>
  T get(const frame& in) const {
    value& target = in.read(*cat.parts[0]);
    value spare;
    const value* tail = &more.borrow(in, spare);
    if (!tail->is(kind::text)) tail = &(spare = to_text(*tail));
    if (!target.is(kind::text) || !target.is_sole_owner()) target = to_text(target);
    at_site(cat, [&] { in.on.check_length(target.text().size() + tail->text().size()); });
    in.on.spend(tail->text().size() / 16);
    target.text() += tail->text();
    return cast<T>(target);
  }

  const expression& cat;
  operand more;
};

struct store_code final : code_of<store_code> {
  explicit store_code(const expression& of) : source(of), index(*of.parts[0]), from(*of.parts[1]) {}
  template <class T>
  T get(const frame& in) const {
    const auto at = index.get(in);
    auto stored = from.as<value>(in);
    value& array = in.known(source.variable);
    at_site(source,
            [&] { store(array, at, std::move(stored), in.on.owner.chosen.most.array_members); });
    return cast<T>(array.members()[at]);
  }
  const expression& source;
  subscript index;
  operand from;
};

template <auto Select>
struct selection {
  explicit selection(const expression& of) : source(of), index(*of.parts[0]) {}
  template <class T>
  [[gnu::noinline]] T select(const frame& in) const {
    const auto at = index.get(in);
    return at_site(source, [&] { return cast<T>(Select(in.read(source), at)); });
  }
  const expression& source;
  subscript index;
};

struct slice_code final : code_of<slice_code>, selection<first_members> {
  using selection::selection;
  template <class T>
  T get(const frame& in) const {
    return select<T>(in);
  }
};

struct index_code final : code_of<index_code>, selection<member> {
  explicit index_code(const expression& of) : selection(of), array(of.variable) {}
  template <class T>
  T get(const frame& in) const {
    integer at = 0;
    const value* const found = index.peek(in, at) ? find_member(in.slots[array], at) : nullptr;
    return found != nullptr ? cast<T>(*found) : select<T>(in);
  }
  slot array;
};

}  // namespace

std::unique_ptr<const code> data_code_for(const expression& each) {
  switch (each.op) {
    case operation::constant:
      return made_for<constant_code>(each);
    case operation::variable:
      return made_for<variable_code>(each);
    case operation::assign:
      if (append_code::matches(each)) return made_for<append_code>(each);
      if (each.result == type::whole) return made_for<assign_code<integer>>(each);
      return each.result == type::fraction ? made_for<assign_code<real>>(each)
                                           : made_for<assign_code<value>>(each);
    case operation::store:
      return made_for<store_code>(each);
    case operation::index:
      return made_for<index_code>(each);
    default:
      return made_for<slice_code>(each);
  }
}

}  // namespace vms::script
