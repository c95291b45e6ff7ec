// The values of a script. Strings and arrays are shared until they are written.
#pragma once

#include <atomic>
#include <concepts>
#include <cstdint>
#include <limits>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace vms::script {

using integer = std::int64_t;
using real = double;

/// `unset` is a variable or member with no value yet; `pending` is one that a task will give it.
enum class kind : std::uint8_t { unset, nil, whole, fraction, text, array, pending };

struct shared_object {
  virtual ~shared_object() = default;
  std::atomic<std::size_t> owners{1};
};

class value {
 public:
  value() noexcept = default;
  value(integer number) noexcept : kind_(kind::whole) { held_.whole = number; }
  value(real number) noexcept : kind_(kind::fraction) { held_.fraction = number; }
  value(std::string text);
  value(std::vector<value> members);
  /// Takes over a new object.
  value(kind what, shared_object* object) noexcept : kind_(what) { held_.object = object; }
  static value nil() noexcept { return {kind::nil, nullptr}; }

  value(const value& other) noexcept : held_(other.held_), kind_(other.kind_) {
    if (is_shared()) held_.object->owners.fetch_add(1, std::memory_order_relaxed);
  }
  value(value&& other) noexcept
      : held_(other.held_), kind_(std::exchange(other.kind_, kind::unset)) {}
  value& operator=(value other) noexcept {
    std::swap(held_, other.held_);
    std::swap(kind_, other.kind_);
    return *this;
  }
  template <class Number>
    requires std::same_as<Number, integer> || std::same_as<Number, real>
  value& operator=(Number number) noexcept {
    // Most stores keep the kind, and so need to write only the number.
    if (kind_ != value(number).kind_) [[unlikely]] {
      return *this = value(number);
    }
    held_ = value(number).held_;
    return *this;
  }
  ~value() {
    if (is_shared()) release(held_.object);
  }

  [[nodiscard]] kind what() const noexcept { return kind_; }
  [[nodiscard]] bool is(kind asked) const noexcept { return kind_ == asked; }
  /// Whether no other value shares its object, which may then be written.
  [[nodiscard]] bool is_sole_owner() const noexcept {
    return held_.object->owners.load(std::memory_order_acquire) == 1;
  }

  // Each of these needs a value of its kind.
  [[nodiscard]] integer whole() const noexcept { return held_.whole; }
  [[nodiscard]] real fraction() const noexcept { return held_.fraction; }
  [[nodiscard]] std::string& text() const noexcept;
  [[nodiscard]] std::vector<value>& members() const noexcept;
  [[nodiscard]] shared_object& object() const noexcept { return *held_.object; }

  /// An array stands for its first member wherever one value is wanted.
  [[nodiscard]] const value& single() const noexcept {
    return is(kind::array) ? members().front() : *this;
  }

 private:
  [[nodiscard]] bool is_shared() const noexcept { return kind_ >= kind::text; }
  static void release(shared_object* object) noexcept;

  union {
    integer whole;
    real fraction;
    shared_object* object;
  } held_{};
  kind kind_ = kind::unset;
};

struct text_object final : shared_object {
  std::string text;
};

struct array_object final : shared_object {
  ~array_object() override;
  std::vector<value> members;  // Never empty, and the first is no array.
};

inline std::string& value::text() const noexcept {
  return static_cast<text_object&>(object()).text;
}
inline std::vector<value>& value::members() const noexcept {
  return static_cast<array_object&>(object()).members;
}

/// Cuts the fraction, saturates, and takes NaN as 0.
inline integer truncated(real number) noexcept {
  if (number >= -0x1p63 && number < 0x1p63) return static_cast<integer>(number);
  if (number > 0) return std::numeric_limits<integer>::max();
  return number < 0 ? std::numeric_limits<integer>::min() : 0;
}

// The language's casts. None fails: nil and text that is no number are 0, and nil is "".
integer to_integer(const value& from) noexcept;
real to_real(const value& from) noexcept;
std::string to_text(const value& from);

/// Casts to `integer`, `real`, `value` or `void`.
template <class To, class From>
[[gnu::always_inline]] inline To cast(From&& from) {
  using source = std::remove_cvref_t<From>;
  if constexpr (std::is_void_v<To>) {
    return;
  } else if constexpr (std::same_as<source, bool>) {
    return cast<To>(integer{from});
  } else if constexpr (std::same_as<To, value> || std::same_as<To, source>) {
    return To(std::forward<From>(from));
  } else if constexpr (std::same_as<source, std::string>) {
    return cast<To>(value(std::forward<From>(from)));
  } else if constexpr (std::same_as<source, value> && std::same_as<To, integer>) {
    return from.is(kind::whole) ? from.whole() : to_integer(from);
  } else if constexpr (std::same_as<source, value>) {
    return from.is(kind::fraction) ? from.fraction() : to_real(from);
  } else if constexpr (std::same_as<To, integer>) {
    return truncated(from);
  } else {
    return static_cast<real>(from);
  }
}

}  // namespace vms::script
