// The interface "graph": macro dataflow. A plan is built once, and any number of instances of it
// run at a time, each with its own tokens and its own count of what every node still waits for.
#pragma once

#include <cstddef>
#include <cstdint>
#include <exception>
#include <memory>
#include <memory_resource>
#include <string>
#include <utility>
#include <vector>

#include <vms/detail/graph/table_memory.hpp>
#include <vms/detail/graph/token_store.hpp>
#include <vms/plugin/fast_word.hpp>
#include <vms/plugin/request.hpp>

namespace vms::plugin {

struct graph_interface {
  static constexpr const char* name = "graph";
  static constexpr const char* default_implementation = "m2df";
  static constexpr std::uint32_t version = 1;

  /// A position in one of a plan's tables.
  using index = std::uint32_t;
  static constexpr index none = UINT32_MAX;
  /// Two nodes with no body: one precedes all the others, and one follows them.
  static constexpr index source = 0;
  static constexpr index sink = 1;
  static constexpr index first_user_node = 2;

  struct plan;
  struct instance;
  struct lane;

  /// The user's code for a node.
  struct body {
    virtual ~body() = default;
    virtual void fire(instance& of) = 0;
  };
  struct destroy_in_place {
    void operator()(body* ended) const noexcept { std::destroy_at(ended); }
  };

  /// Stands for a task that waits at a gate. Tickets form a heap, with the oldest instance on top.
  struct ticket {
    vms_unit* task = nullptr;
    std::uint64_t sequence = 0;
    ticket* left = nullptr;
    ticket* right = nullptr;
  };

  /// Limits how many instances are in a node at a time.
  struct gate : object {
    std::size_t places = 0;  ///< How many more may enter.
    bool ordered = false;
    std::uint64_t turn = 0;  ///< The instance that an ordered gate lets in next.
    ticket* waiting = nullptr;
  };

  /// What few nodes have.
  struct extras {
    std::string name;
    int priority = 0;
    int home_node = VMS_NONE;
    std::unique_ptr<gate> entry;
    std::shared_ptr<plan> nested;
  };

  struct node {
    std::unique_ptr<body, destroy_in_place> code;
    index extra = none;
    // Sealing sets the rest.
    index predecessors = 0;
    index first_successor = 0;
    index end_successor = 0;
    std::int32_t urgency = 0;  ///< Its task's hints.priority.
  };

  struct edge {
    index from;
    index to;
  };

  /// One input of a node. Those of a node are adjacent.
  struct port {
    index node;
    index position;
    index token;  ///< `none` until it is connected.
    bool takes;   ///< It needs a value of its own, and not just a look at the token.
  };

  struct token {
    index producer;
    bool copyable;
    index readers = 0;
    bool taken = false;      ///< One of them `takes`.
    bool is_result = false;  ///< It must last until the instance ends.
  };

  /// The graph. Its master lock also guards its lanes. The tables change only while it has none.
  struct plan : object {
    // What handlers change comes first, away from the tables that every task reads.
    fast_word lanes;
    std::uint64_t admitted = 0;
    instance* spare = nullptr;
    detail::graphs::table_memory memory;
    std::pmr::monotonic_buffer_resource bodies{&memory};

    std::pmr::vector<node> nodes = std::pmr::vector<node>(first_user_node, &memory);
    std::vector<extras> extra;
    std::pmr::vector<edge> edges{&memory};
    std::vector<port> ports;
    std::vector<token> tokens;
    detail::graphs::token_layout layout;
    std::vector<index> parameters;  ///< The tokens that an instance is started with.
    std::vector<std::shared_ptr<plan>> nested;

    bool sealed = false;
    std::pmr::vector<index> successors{&memory};
    std::vector<std::unique_ptr<instance>> instances;

    /// The user's name for a node, or its number.
    [[nodiscard]] std::string name_of(index named) const {
      const index at = nodes[named].extra;
      if (at != none && !extra[at].name.empty()) return extra[at].name;
      return "node " + std::to_string(named - first_user_node);
    }
  };

  /// A node of an instance, and whether to skip it because something before it failed.
  class step {
   public:
    step(index node, bool skipped) noexcept
        : bits_(std::uint64_t{node} << 1U | (skipped ? 1 : 0)) {}
    explicit step(std::uint64_t bits) noexcept : bits_(bits) {}
    [[nodiscard]] index node() const noexcept { return static_cast<index>(bits_ >> 1U); }
    [[nodiscard]] bool skipped() const noexcept { return (bits_ & 1U) != 0; }
    [[nodiscard]] std::uint64_t bits() const noexcept { return bits_; }

   private:
    std::uint64_t bits_;
  };

  /// A node's count is `one_predecessor` for each that has not finished, plus `poisoned` if one of
  /// them failed or was skipped.
  static constexpr std::uint64_t poisoned = 1;
  static constexpr std::uint64_t one_predecessor = 2;

  /// A stack of ready nodes, linked through their counts, which nobody else uses any more.
  class ready_nodes {
   public:
    [[nodiscard]] bool empty() const noexcept { return top_.node() == source; }
    void push(fast_word* counts, step ready) noexcept {
      counts[ready.node()].open(std::exchange(top_, ready).bits());
    }
    step pop(const fast_word* counts) noexcept {
      return std::exchange(top_, step(counts[top_.node()].value()));
    }

   private:
    step top_{source, false};
  };

  /// Receives the outcome of an instance that nobody collects.
  struct recipient {
    virtual ~recipient() = default;
    virtual void deliver(instance& finished) noexcept = 0;
  };

  /// One run of a plan. Its master lock guards its counts and its error. It is used again and
  /// again: the task that runs a node restores the node's count.
  struct instance : object {
    explicit instance(plan& of)
        : graph(&of), counts(of.nodes.size(), &of.memory), tokens(of.layout) {}

    plan* graph;
    std::pmr::vector<fast_word> counts;
    detail::graphs::token_store tokens;
    lane* stream = nullptr;
    std::uint64_t sequence = 0;
    bool fast = false;     ///< Its tasks count down for themselves, and send no `finish_node`.
    bool watched = false;  ///< Its tasks send `start_node`.

    std::exception_ptr error;
    index failed_node = none;
    bool whole = false;  ///< No node failed or was skipped.
    std::unique_ptr<recipient> receiver;
    bool collectable = false;  ///< It keeps its place in the window until it has been collected.
    bool finished = false;
    instance* next = nullptr;
  };

  /// A request to a plan about one of its lanes.
  struct lane_request : request<plan> {
    lane* stream;
  };

  /// Seals the plan if it has changed, and holds it fixed until `close_lane`. Throws usage_error
  /// for a cycle or an unconnected input.
  struct open_lane : request<plan> {
    static constexpr const char* name = "graph.open";
  };
  struct close_lane : request<plan> {
    static constexpr const char* name = "graph.close";
  };
  /// Waits for a place in the window. The requester starts the instance; null if the lane ended.
  struct admit : lane_request {
    static constexpr const char* name = "graph.submit";
    bool collectable;
    instance* admitted = nullptr;
  };
  /// The sink of an instance has been reached. Its error goes to the lane if that has none from an
  /// earlier instance, and the error that is not kept comes back.
  struct retire : request<plan> {
    static constexpr const char* name = "graph.retire";
    instance* finished;
    std::exception_ptr error;
  };
  /// Waits for the oldest collectable instance; null if the lane ended and has no more.
  struct collect : lane_request {
    static constexpr const char* name = "graph.result";
    static constexpr wait_kind waits = wait_kind::join;
    instance* collected = nullptr;
  };
  /// Gives a collected instance, and its place in the window, back.
  struct release : request<plan> {
    static constexpr const char* name = "graph.release";
    instance* collected;
  };
  /// Waits until no instance of the lane runs, and takes its error.
  struct drain : lane_request {
    static constexpr const char* name = "graph.wait";
    static constexpr wait_kind waits = wait_kind::join;
    std::exception_ptr error{};
  };
  /// The same, for a destructor.
  struct outlast : drain {
    static constexpr wait_kind waits = wait_kind::children;
  };
  /// Admits no more.
  struct end_lane : lane_request {
    static constexpr const char* name = "graph.end";
  };

  /// Comes just before each run of a user's node, fast path or not, if the plugin handles it. If
  /// the handler throws, the node fails with that error and does not run.
  struct start_node : request<instance> {
    static constexpr const char* name = "graph.start";
    static constexpr bool is_optional = true;
    index node;
  };
  /// Counts down a node's successors, and pushes those that become ready, in ascending order.
  struct finish_node : request<instance> {
    static constexpr const char* name = "graph.finish";
    step finished;
    ready_nodes ready;
  };
  /// The instance keeps the error of the node that was added first. The other comes back.
  struct fail_node : request<instance> {
    static constexpr const char* name = "graph.fail";
    index node;
    std::exception_ptr error;
  };

  /// Takes a place, or keeps the ticket and submits its task once that has one.
  struct enter_gate : request<gate> {
    static constexpr const char* name = "graph.enter";
    ticket* visitor;
    bool entered = false;
  };
  struct leave_gate : request<gate> {
    static constexpr const char* name = "graph.leave";
  };

  /// A stream of instances of one plan.
  struct lane {
    std::size_t places = 1;  ///< What is left of the window.
    std::size_t running = 0;
    bool ended = false;
    instance* oldest = nullptr;  ///< The collectable instances, linked by `next`.
    instance* newest = nullptr;
    std::exception_ptr error;
    std::uint64_t error_sequence = 0;
    wait_queue<admit> submitters;
    wait_queue<collect> collectors;
    wait_queue<drain> drainers;
    // Every task reads these, so they have a cache line of their own.
    alignas(64) const wait_limit* limit = nullptr;  ///< Past it, nodes are skipped.
    index result = none;                            ///< The token that outlasts an instance.
  };

  using requests =
      request_list<open_lane, close_lane, admit, retire, collect, release, drain, outlast, end_lane,
                   finish_node, fail_node, enter_gate, leave_gate, start_node>;
};

}  // namespace vms::plugin
