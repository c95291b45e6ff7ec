#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <type_traits>
#include <utility>

namespace vms::detail {

/// Refers to a callable that takes nothing, without owning it.
class function_ref {
 public:
  template <class F>
    requires(std::is_object_v<F> && !std::is_same_v<std::remove_cv_t<F>, function_ref>)
  explicit function_ref(F& callable) noexcept
      : callable_(std::addressof(callable)),
        call_([](const void* erased) { (*static_cast<F*>(const_cast<void*>(erased)))(); }) {}

  template <class Result>
  explicit function_ref(Result (&function)()) noexcept
      : callable_(reinterpret_cast<const void*>(&function)), call_([](const void* erased) {
          reinterpret_cast<Result (*)()>(const_cast<void*>(erased))();
        }) {}

  void operator()() const { call_(callable_); }

 private:
  const void* callable_;
  void (*call_)(const void*);
};

/// Has `runner(function_ref)` call `fn` somewhere else, and returns what `fn` returned.
template <class F, class Runner>
std::invoke_result_t<F> call_through(F&& fn, Runner runner) {
  using result = std::invoke_result_t<F>;
  if constexpr (std::is_void_v<result>) {
    auto body = [&] { std::invoke(std::forward<F>(fn)); };
    runner(function_ref(body));
  } else if constexpr (std::is_reference_v<result>) {
    std::remove_reference_t<result>* address = nullptr;
    auto body = [&] {
      result value = std::invoke(std::forward<F>(fn));
      address = std::addressof(value);
    };
    runner(function_ref(body));
    return static_cast<result>(*address);
  } else {
    std::optional<result> value;
    auto body = [&] { value.emplace(std::invoke(std::forward<F>(fn))); };
    runner(function_ref(body));
    return std::move(value).value();
  }
}

}  // namespace vms::detail
