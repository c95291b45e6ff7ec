// The requester's side of a stream of instances. A single run is a stream of one.
#pragma once

#include <cstddef>
#include <exception>
#include <memory>
#include <source_location>
#include <span>
#include <type_traits>
#include <utility>
#include <vector>

#include <vms/detail/graph/editing.hpp>
#include <vms/detail/graph/firing.hpp>

namespace vms::detail::graphs {

/// Keeps a plan fixed while it lives.
class lease {
 public:
  explicit lease(mdf::plan& plan) : plan_(&plan) { plugin::call<mdf>(plan, mdf::open_lane{}); }
  lease(const lease&) = delete;
  lease& operator=(const lease&) = delete;
  ~lease() { plugin::call<mdf>(*plan_, mdf::close_lane{}); }

 private:
  mdf::plan* plan_;
};

/// A finished instance, which goes back to its plan when this is destroyed.
class outcome {
 public:
  explicit outcome(mdf::instance* finished) noexcept : instance_(finished) {}
  outcome(const outcome&) = delete;
  outcome& operator=(const outcome&) = delete;
  ~outcome() {
    if (instance_ == nullptr) return;
    instance_->tokens.drop_all_but(mdf::none);
    plugin::call<mdf>(*instance_->graph, mdf::release{{}, instance_});
  }

  explicit operator bool() const noexcept { return instance_ != nullptr; }
  mdf::instance& operator*() const noexcept { return *instance_; }

 private:
  mdf::instance* instance_;
};

/// Moves the result out of a finished instance, or throws its error.
template <class Out>
Out take_result(mdf::instance& finished) {
  if (finished.error) std::rethrow_exception(std::exchange(finished.error, nullptr));
  if constexpr (!std::is_void_v<Out>) {
    return std::move(finished.tokens.at<Out>(finished.stream->result));
  }
}

/// A plan, with the tokens that an instance starts from and the one that it gives.
struct entry_point {
  std::shared_ptr<mdf::plan> plan;
  mdf::index result = mdf::none;
  std::vector<mdf::index> parameters{};
};

template <class... In>
class lane {
 public:
  /// `entry` must outlive it, and so must `limit`, past which no node starts.
  lane(const entry_point& entry, std::size_t window, const wait_limit* limit = nullptr)
      : entry_(&entry), own_(*entry.plan) {
    require_parameters(plan(), entry.parameters);
    for (mdf::plan* inner : nested_in(plan())) nested_.push_back(std::make_unique<lease>(*inner));
    state_.places = window;
    state_.limit = limit;
    state_.result = entry.result;
  }
  lane(const lane&) = delete;
  lane& operator=(const lane&) = delete;

  /// Waits for its instances. The first error that nobody collected goes to the enclosing run.
  ~lane() {
    mdf::outlast request{{{{}, &state_}}};
    plugin::call<mdf>(plan(), request);
    while (state_.oldest != nullptr) {
      const outcome left = collect(nullptr, std::source_location::current());
      const std::exception_ptr error = std::exchange((*left).error, nullptr);
      if (!request.error) request.error = error;
    }
    if (request.error) plugin::report_unobserved(request.error);
  }

  /// Waits for a place in the window, and starts an instance. Returns false, and leaves the
  /// arguments alone, if the limit comes first or the lane has ended.
  template <class... Given>
  bool start(bool collectable, std::unique_ptr<mdf::recipient> receiver, const wait_limit* limit,
             std::source_location site, Given&&... arguments) {
    auto first = std::make_unique<firing>();
    mdf::admit request{{{}, &state_}, collectable};
    send(request, limit, site);
    if (request.admitted == nullptr) return false;
    mdf::instance& admitted = *request.admitted;
    admitted.receiver = std::move(receiver);
    try {
      [[maybe_unused]] const mdf::index* token = entry_->parameters.data();
      (admitted.tokens.fill<In>(*token++, [&]() -> In { return std::forward<Given>(arguments); }),
       ...);
    } catch (...) {
      firing::record_failure(admitted, mdf::source, std::current_exception());
    }
    first.release()->launch(admitted, admitted.error != nullptr);
    return true;
  }

  /// Empty if the limit comes first, or the lane has ended and holds no more.
  outcome collect(const wait_limit* limit, std::source_location site) {
    mdf::collect request{{{}, &state_}};
    send(request, limit, site);
    return outcome(request.collected);
  }

  /// Returns false if the limit comes first. Throws the error of an instance with no receiver.
  bool drain(const wait_limit* limit, std::source_location site) {
    mdf::drain request{{{}, &state_}};
    const bool idle = send(request, limit, site);
    if (request.error) std::rethrow_exception(request.error);
    return idle;
  }

  void end() { plugin::call<mdf>(plan(), mdf::end_lane{{{}, &state_}}); }

 private:
  [[nodiscard]] mdf::plan& plan() const noexcept { return *entry_->plan; }

  template <class Request>
  bool send(Request& request, const wait_limit* limit, std::source_location site) {
    if (limit != nullptr)
      return plugin::call<mdf>(plan(), request, *limit, site) == wait_status::done;
    plugin::call<mdf>(plan(), request, site);
    return true;
  }

  const entry_point* entry_;
  std::vector<std::unique_ptr<lease>> nested_;
  lease own_;
  mdf::lane state_;
};

}  // namespace vms::detail::graphs
