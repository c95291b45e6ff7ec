// What compiled code is made of, and what it runs on.
#pragma once

#include "machine/strand.hpp"

namespace vms::script {

/// One call in progress.
struct frame {
  value* slots;
  strand& on;
  std::uint32_t nesting;

  /// The frame of a call made at `site`. Throws script_error past the limit.
  frame enter(const expression& site, value* inner_slots) const {
    if (nesting + site.nesting > on.owner.chosen.most.nesting) refuse_call(site);
    return {inner_slots, on, nesting + site.nesting};
  }

  /// A variable, which may be unset. Blocks if it is pending.
  [[nodiscard]] value& known(slot place) const {
    if (slots[place].is(kind::pending)) on.force(slots[place]);
    return slots[place];
  }
  /// The variable of `user`. Throws script_error if it is unset.
  [[nodiscard]] value& read(const expression& user) const {
    value& found = slots[user.variable];
    if (found.is(kind::unset) || found.is(kind::pending)) [[unlikely]] {
      await(user);
    }
    return found;
  }
  [[nodiscard]] bool is_broken(const expression& block) const {
    return block.break_flag && known(*block.break_flag).whole() != 0;
  }

 private:
  [[noreturn]] void refuse_call(const expression& site) const;
  void await(const expression& user) const;
};

/// Gives all four entries to a class that has `template <class T> T get(const frame&) const`.
template <class Self, class Base = code>
class code_of : public Base {
 public:
  integer as_integer(const frame& in) const final { return self().template get<integer>(in); }
  real as_real(const frame& in) const final { return self().template get<real>(in); }
  value as_value(const frame& in) const final { return self().template get<value>(in); }
  void run(const frame& in) const final { self().template get<void>(in); }

 private:
  const Self& self() const { return static_cast<const Self&>(*this); }
};

template <class Code>
std::unique_ptr<const code> made_for(const expression& source) {
  return std::unique_ptr<const code>(new Code(source));
}

class loop_code : public code {
 public:
  /// Runs the loop from where it stands. Returns false, unfinished, after an iteration that took
  /// more than `limit`.
  virtual bool resume(const frame& in, work limit) const = 0;
};

/// A part of an expression. Constants and variables, which most are, are read with no call.
class operand {
 public:
  /// `stable` says that no variable changes while the value is in use.
  operand(const expression& part, bool stable = false)
      : code_(part.compiled.get()),
        slot_(part.variable),
        is_variable_(part.op == operation::variable),
        is_stable_(stable),
        source_(&part) {
    if (part.op != operation::constant) return;
    code_ = nullptr;
    whole_ = to_integer(part.constant);
    fraction_ = to_real(part.constant);
  }

  static bool is_leaf(const expression* part) {
    return part->op == operation::variable || part->op == operation::constant;
  }

  /// Reads a constant, or a variable that holds a number which needs no cutting. Returns false for
  /// all else. Code that only peeks makes no call, and so need save no registers.
  template <class T>
  [[gnu::always_inline]] bool peek(const frame& in, T& number) const {
    if (!is_variable_) [[unlikely]] {
      number = std::same_as<T, real> ? cast<T>(fraction_) : cast<T>(whole_);
      return code_ == nullptr;
    }
    const value& held = in.slots[slot_];
    if (std::same_as<T, real> && held.is(kind::fraction)) [[likely]] {
      number = cast<T>(held.fraction());
      return true;
    }
    if (!held.is(kind::whole)) [[unlikely]] {
      return false;
    }
    number = cast<T>(held.whole());
    return true;
  }

  template <class T>
  [[gnu::always_inline]] T as(const frame& in) const {
    if constexpr (std::same_as<T, integer> || std::same_as<T, real>) {
      if (T number; peek(in, number)) return number;
    } else if (code_ == nullptr) {
      return cast<T>(source_->constant);
    }
    return code_->as<T>(in);
  }

  /// Its value, in `spare` unless it can be read where it lies.
  const value& borrow(const frame& in, value& spare) const {
    if (is_variable_ && is_stable_) return in.read(*source_);
    return code_ == nullptr ? source_->constant : spare = code_->as_value(in);
  }

 private:
  const code* code_;  // Null for a constant.
  slot slot_;
  bool is_variable_;
  bool is_stable_;
  integer whole_ = 0;
  real fraction_ = 0;
  const expression* source_;
};

/// Calls `fn`, and gives a fault that it throws the place of `site`.
template <class F>
[[gnu::always_inline]] inline decltype(auto) at_site(const expression& site, F&& fn) {
  try {
    return fn();
  } catch (const fault& error) {
    throw script_error(error.code, site.at, error.what());
  }
}

}  // namespace vms::script
