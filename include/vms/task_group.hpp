#pragma once

#include <array>
#include <atomic>
#include <concepts>
#include <cstddef>
#include <exception>
#include <memory>
#include <new>
#include <optional>
#include <source_location>
#include <stop_token>
#include <thread>
#include <type_traits>
#include <utility>

#include <vms/detail/spawn_requests.hpp>
#include <vms/error.hpp>
#include <vms/on_error.hpp>
#include <vms/plugin/pool.hpp>
#include <vms/task_attributes.hpp>
#include <vms/wait_limit.hpp>

namespace vms {

/// Children that run in parallel with their parent, and may block on any construct.
///
/// Any VP, task or plain thread may spawn and cancel, the group's own children included. One at a
/// time may sync (another gets a usage_error), and not while the group's creator spawns.
class task_group : private vms_unit {  // The unit is its first child's.
 public:
  task_group() noexcept {}  // NOLINT(modernize-use-equals-default): leaves the storage unset.
  /// With `skip_the_rest`, a child that throws cancels the group.
  explicit task_group(on_error policy) noexcept
      : flags_(policy == on_error::skip_the_rest ? cancels_on_error : 0) {}
  task_group(const task_group&) = delete;
  task_group& operator=(const task_group&) = delete;
  /// Waits for the children. An error that no sync collected is thrown by the enclosing run.
  [[gnu::always_inline]] ~task_group() {
    if (!is_at_rest()) [[unlikely]] {
      finish();
    }
  }

  /// Starts a copy of `fn`, which may take a std::stop_token that cancel triggers. Blocks only
  /// while thousands of the group's children have not started.
  template <class F>
    requires std::invocable<std::decay_t<F>&> || std::invocable<std::decay_t<F>&, std::stop_token>
  [[gnu::always_inline]] void spawn(F&& fn,
                                    std::source_location site = std::source_location::current()) {
    using closure = std::decay_t<F>;
    if constexpr (fits_inline<closure>) {
      detail::core_view& core = *detail::current_core();
      if (detail::can_spawn_fast(core, this) && offered_ == 0) [[likely]] {
        ::new (storage_.data()) closure(std::forward<F>(fn));
        run = &enter_first<closure>;
        offered_ = 1;
        if constexpr (std::is_trivially_constructible_v<closure, F>) {
          return detail::offer(core, first());
        } else {
          return offer_first();  // Its constructor may have blocked, and this VP changed cores.
        }
      }
    }
    spawn_boxed(std::forward<F>(fn), site);
  }

  template <class F>
    requires std::invocable<std::decay_t<F>&> || std::invocable<std::decay_t<F>&, std::stop_token>
  void spawn(const task_attributes& attributes, F&& fn,
             std::source_location site = std::source_location::current()) {
    request(new boxed_child<std::decay_t<F>>(std::forward<F>(fn)), &attributes, site);
  }

  /// Blocks until every child has ended, and rethrows the first error that one ended with. The
  /// group can then be used again.
  [[gnu::always_inline]] void sync(std::source_location site = std::source_location::current()) {
    if (__builtin_expect(offered_ == 1, true) && detail::take_back(first())) [[likely]] {
      // `offered_` stays set meanwhile, so that the child's own spawns leave its storage alone.
      run(first(), by_parent);
      --offered_;
    }
    if (!is_at_rest()) [[unlikely]] {
      sync_slowly(nullptr, site);
    }
  }

  /// The same, but returns false, with the children still running, if `limit` comes first.
  [[nodiscard]] bool sync(const wait_limit& limit,
                          std::source_location site = std::source_location::current()) {
    return sync_slowly(&limit, site);
  }

  /// Until the next sync, skips children that have not started, and triggers the others' token.
  void cancel() {
    std::stop_source source = stop_source();
    flags_.fetch_or(cancelled, std::memory_order_relaxed);
    source.request_stop();
  }

 private:
  using api = detail::spawn_api;
  static constexpr std::size_t inline_size = 64;
  static constexpr std::uint32_t max_offers = 1024;  // Later children are paced by the plugin.
  // Stays above `max_offers` as children are taken back.
  static constexpr std::uint32_t no_offers = 4 * max_offers;

  template <class Closure>
  static constexpr bool fits_inline =
      sizeof(Closure) <= inline_size && alignof(Closure) <= alignof(std::max_align_t);

  static constexpr std::uint32_t has_requests = 1;
  static constexpr std::uint32_t has_source = 2;
  static constexpr std::uint32_t cancelled = 4;
  static constexpr std::uint32_t failed = 8;
  static constexpr std::uint32_t busy = 16;  // A lock on `error_` and `source_`.
  static constexpr std::uint32_t one_spawning =
      32;  // Up to the next, a count of spawn requests under way.
  static constexpr std::uint32_t syncing = 1U << 30U;
  static constexpr std::uint32_t cancels_on_error = 1U << 31U;

  /// A cancel, or a child that an outsider spawned, may overlap the end of a sync.
  class busy_guard {
   public:
    explicit busy_guard(std::atomic<std::uint32_t>& flags) noexcept : flags_(flags) {
      while ((flags.fetch_or(busy, std::memory_order_acquire) & busy) != 0) {
        std::this_thread::yield();
      }
    }
    busy_guard(const busy_guard&) = delete;
    busy_guard& operator=(const busy_guard&) = delete;
    ~busy_guard() { flags_.fetch_and(~busy, std::memory_order_release); }

   private:
    std::atomic<std::uint32_t>& flags_;
  };

  /// For the first child's `run`, where the core passes 0 or 1: no `finish` is to follow.
  static constexpr int by_parent = -1;

  struct child : api::child, plugin::pooled {
    child() noexcept {}  // NOLINT(modernize-use-equals-default): a spawn sets what it needs.
    child(const child&) = delete;
    child& operator=(const child&) = delete;
    virtual ~child() = default;
    /// Runs the closure and destroys it.
    virtual void consume(int starved) noexcept = 0;

    task_group* group = nullptr;
    bool requested = false;
  };

  template <class Closure>
  struct boxed_child final : child {
    template <class F>
    explicit boxed_child(F&& fn) : closure(std::in_place, std::forward<F>(fn)) {}

    void consume(int starved) noexcept override {
      group->call(*closure, starved != 0);
      closure.reset();
    }

    std::optional<Closure> closure;
  };

  vms_unit* first() noexcept { return this; }

  [[gnu::always_inline]] [[nodiscard]] bool is_at_rest() const noexcept {
    return (offered_ | flags_.load(std::memory_order_relaxed)) == 0;
  }

  template <class Closure>
  [[gnu::always_inline]] void call(Closure& closure, bool starved) noexcept {
    try {
      if (starved) std::rethrow_exception(detail::starvation_error());
      if ((flags_.load(std::memory_order_relaxed) & cancelled) != 0) [[unlikely]] {
        return;
      }
      if constexpr (std::invocable<Closure&, std::stop_token>) {
        closure(stop_source().get_token());
      } else {
        closure();
      }
    } catch (...) {
      keep_error();
    }
  }

  [[gnu::noinline]] void keep_error() noexcept {
    std::uint32_t before = 0;
    {
      const busy_guard guard(flags_);
      before = flags_.fetch_or(failed, std::memory_order_relaxed);
      if ((before & failed) == 0) std::construct_at(&error_, std::current_exception());
    }
    if ((before & cancels_on_error) == 0) return;
    try {
      cancel();
    } catch (const std::bad_alloc&) {
      flags_.fetch_or(cancelled, std::memory_order_relaxed);  // No child has a token yet.
    }
  }

  template <class Closure>
  [[gnu::always_inline]] void consume_first(bool starved) noexcept {
    Closure* const closure = std::launder(reinterpret_cast<Closure*>(storage_.data()));
    call(*closure, starved);
    std::destroy_at(closure);
  }

  template <class Closure>
  [[gnu::noinline]] void run_first_apart(bool starved) noexcept {
    consume_first<Closure>(starved);
    plugin::call<api>(join_.get(), api::finish{{}, nullptr});
  }

  template <class Closure>
  static void enter_first(vms_unit* unit, int how) noexcept {
    auto& group = static_cast<task_group&>(*unit);
    if (how != by_parent) [[unlikely]] {
      return group.run_first_apart<Closure>(how != 0);
    }
    group.consume_first<Closure>(false);
  }

  // Inlined on a guess, it makes GCC 16 warn of a first child that never comes here.
  [[gnu::noinline]] static void enter_boxed(vms_unit* unit, int starved) noexcept {
    const std::unique_ptr<child> self(static_cast<child*>(unit));
    api::join& join = self->group->join_.get();
    if (self->requested && self->paces) plugin::call<api>(join, api::begin{});
    self->consume(starved);
    plugin::call<api>(join, api::finish{{}, self->requested ? self.get() : nullptr});
  }

  static bool is_own_offer(const vms_unit* unit, const void* key) noexcept {
    const auto* const group = static_cast<const task_group*>(key);
    if (unit->run != &enter_boxed) return unit == group;
    const auto* const boxed = static_cast<const child*>(unit);
    return boxed->group == group && !boxed->requested;
  }

  void offer_first() {
    detail::core_view& core = *detail::current_core();
    if (detail::can_offer(core)) return detail::offer(core, first());
    hints = plugin::no_hints;
    last_core = VMS_NONE;
    plugin::offer(*first());
  }

  void note_request() noexcept {
    if ((flags_.load(std::memory_order_relaxed) & has_requests) == 0) {
      flags_.fetch_or(has_requests, std::memory_order_release);
    }
  }

  template <class F>
  [[gnu::always_inline]] void spawn_boxed(F&& fn, std::source_location site) {
    child* const made = new boxed_child<std::decay_t<F>>(std::forward<F>(fn));
    detail::core_view& core = *detail::current_core();
    if (!detail::can_spawn_fast(core, this) || offered_ >= max_offers) [[unlikely]] {
      return request(made, nullptr, site);
    }
    made->run = &enter_boxed;
    made->group = this;
    ++offered_;
    detail::offer(core, made);
  }

  [[gnu::noinline]] void request(child* made, const task_attributes* attributes,
                                 std::source_location site) {
    made->run = &enter_boxed;
    made->group = this;
    made->requested = true;
    // The child may start, and be seen to, before the request returns.
    flags_.fetch_add(one_spawning, std::memory_order_relaxed);
    try {
      if (attributes != nullptr) {
        detail::request_spawn(join_.get(), *made, *attributes, site);
      } else {
        detail::request_spawn(join_.get(), *made, plugin::no_hints, site);
      }
    } catch (...) {
      flags_.fetch_sub(one_spawning, std::memory_order_relaxed);
      detail::undescribe_task(*made);
      delete made;
      throw;
    }
    // A sync clears the flag before it waits, so one that missed this child leaves the flag set.
    note_request();
    flags_.fetch_sub(one_spawning, std::memory_order_release);
  }

  std::stop_source stop_source() {
    for (std::stop_source fresh(std::nostopstate);; fresh = std::stop_source()) {
      const busy_guard guard(flags_);
      if ((flags_.load(std::memory_order_relaxed) & has_source) != 0) return source_;
      if (!fresh.stop_possible()) continue;  // Allocate outside the lock.
      flags_.fetch_or(has_source, std::memory_order_relaxed);
      return *std::construct_at(&source_, fresh);
    }
  }

  void run_own_offers() noexcept {
    if (offered_ == 0 || !detail::has_stack_to_spare()) return;
    while (offered_ != 0) {
      vms_unit* const unit = detail::take_back_if<&is_own_offer>(this);
      if (unit == nullptr) return;
      if (unit == first()) {
        run(first(), by_parent);
      } else {
        std::unique_ptr<child>(static_cast<child*>(unit))->consume(0);
      }
      --offered_;
    }
  }

  /// Returns false if the limit came first.
  bool await(const wait_limit* limit, std::source_location site) {
    const auto any_requested = [this] {
      const std::uint32_t flags = flags_.load(std::memory_order_relaxed);
      return (flags & has_requests) != 0 || flags % syncing >= one_spawning;
    };
    if (limit == nullptr) {
      if (any_requested()) detail::run_unstarted(join_.get(), site);
      run_own_offers();
    }
    if (offered_ == 0 && !any_requested()) return true;
    // Until the wait is over no spawn may use the fast path, whose count the plugin would not get.
    flags_.fetch_and(~has_requests, std::memory_order_acquire);
    api::wait request{{}, std::int64_t{std::exchange(offered_, no_offers)} - counted_};
    const bool done =
        plugin::call<api>(join_.get(), request, limit != nullptr ? *limit : wait_limit{}, site) ==
        wait_status::done;
    offered_ = counted_ = done ? 0 : no_offers;
    if (!done) note_request();
    return done;
  }

  /// A source that was not stopped stays, since a child that the sync missed may hold its token.
  std::exception_ptr reset() noexcept {
    if ((flags_.load(std::memory_order_relaxed) & (cancelled | failed)) == 0) return nullptr;
    const busy_guard guard(flags_);
    const std::uint32_t flags = flags_.fetch_and(~(cancelled | failed), std::memory_order_relaxed);
    if ((flags & cancelled) != 0) drop_source();
    return (flags & failed) != 0 ? std::exchange(error_, nullptr) : nullptr;
  }

  void drop_source() noexcept {
    if ((flags_.load(std::memory_order_relaxed) & has_source) == 0) return;
    flags_.fetch_and(~has_source, std::memory_order_relaxed);
    std::destroy_at(&source_);
  }

  [[noreturn]] void refuse_second_sync() {
    // The other has counted, and waits for, the child that this one has just run.
    if (offered_ == no_offers - 1) plugin::call<api>(join_.get(), api::finish{{}, nullptr});
    throw usage_error(
        "two VPs sync one task_group at once; let one sync, and the other wait for it");
  }

  [[gnu::noinline]] bool sync_slowly(const wait_limit* limit, std::source_location site) {
    if ((flags_.fetch_or(syncing, std::memory_order_acquire) & syncing) != 0) refuse_second_sync();
    const auto end_sync = [](task_group* self) {
      self->flags_.fetch_and(~syncing, std::memory_order_release);
    };
    const std::unique_ptr<task_group, decltype(end_sync)> ender(this);
    if (!await(limit, site)) return false;
    if (const std::exception_ptr error = reset()) std::rethrow_exception(error);
    return true;
  }

  [[gnu::noinline]] void finish() noexcept {
    await(nullptr, {});
    plugin::report_unobserved(reset());
    drop_source();
  }

  std::uint32_t offered_ = 0;  // On the fast path, and not taken back. Only the creator changes it.
  std::uint32_t counted_ = 0;  // Of those, how many the plugin already knows of.
  std::atomic<std::uint32_t> flags_{0};
  detail::lazy_join join_;
  union {
    std::exception_ptr error_;  // Alive while `failed` is set.
  };
  union {
    std::stop_source source_;  // Alive while `has_source` is set.
  };
  // The first child's closure.
  alignas(std::max_align_t) std::array<std::byte, inline_size> storage_;
};

}  // namespace vms
