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
#include <vms/plugin/pool.hpp>
#include <vms/plugin/task.hpp>

namespace vms::detail::graphs {

/// A finished instance, which goes back to its plan when this is destroyed.
class outcome {
 public:
  explicit outcome(mdf::instance* finished) noexcept : instance_(finished) {}
  outcome(const outcome&) = delete;
  outcome& operator=(const outcome&) = delete;
  VMS_API ~outcome();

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

/// Keeps a plan fixed while it lives.
class lease {
 public:
  explicit lease(mdf::plan& plan);
  lease(const lease&) = delete;
  lease& operator=(const lease&) = delete;
  ~lease();

 private:
  mdf::plan* plan_;
};

class untyped_lane {
 public:
  /// `entry` must outlive it, and so must `limit`, past which no node starts.
  VMS_API untyped_lane(const entry_point& entry, std::size_t window,
                       const wait_limit* limit = nullptr);
  untyped_lane(const untyped_lane&) = delete;
  untyped_lane& operator=(const untyped_lane&) = delete;
  /// Waits for its instances. The first error that nobody collected goes to the enclosing run.
  VMS_API ~untyped_lane();

  /// Empty if the limit comes first, or the lane has ended and holds no more.
  VMS_API outcome collect(const wait_limit* limit, std::source_location site);
  /// Returns false if the limit comes first. Throws the error of an instance with no receiver.
  VMS_API bool drain(const wait_limit* limit, std::source_location site);
  VMS_API void end();

 protected:
  /// Gives an instance its arguments, at the tokens that are listed.
  struct filler {
    void (*fill)(const void* closure, token_store& tokens, const mdf::index* parameters);
    const void* closure;
  };

  VMS_API bool admit_and_fire(bool collectable, std::unique_ptr<mdf::recipient>& receiver,
                              const wait_limit* limit, std::source_location site, filler arguments);

 private:
  const entry_point* entry_;
  std::vector<std::unique_ptr<lease>> nested_;
  lease own_;
  mdf::lane state_;
};

template <class... In>
class lane : public untyped_lane {
 public:
  using untyped_lane::untyped_lane;

  /// Waits for a place in the window, and starts an instance. Returns false, and leaves the
  /// arguments alone, if the limit comes first or the lane has ended.
  template <class... Given>
  bool start(bool collectable, std::unique_ptr<mdf::recipient> receiver, const wait_limit* limit,
             std::source_location site, Given&&... arguments) {
    const auto fill = [&]([[maybe_unused]] token_store& tokens,
                          [[maybe_unused]] const mdf::index* token) {
      (tokens.fill<In>(*token++, [&]() -> In { return std::forward<Given>(arguments); }), ...);
    };
    const auto erased = [](const void* closure, token_store& tokens, const mdf::index* parameters) {
      (*static_cast<const decltype(fill)*>(closure))(tokens, parameters);
    };
    return admit_and_fire(collectable, receiver, limit, site, {erased, &fill});
  }
};

}  // namespace vms::detail::graphs
