// Mixes the constructs and OpenMP with time-outs, cancellation and outside threads, on 1, 2 and 16
// masters. Usage: stress SECONDS [SEED]. A wrong count, an error or a round that hangs is a
// failure.
#include <unistd.h>

#include <atomic>
#include <cstdio>
#include <mutex>
#include <random>
#include <shared_mutex>
#include <thread>

#include <vms/plugin/catalog.hpp>
#include <vms/vms.hpp>

#include "region.hpp"

namespace {

using namespace std::chrono_literals;

void require(bool holds, const char* what) {
  if (!holds) throw std::logic_error(what);
}

constexpr int workers = 6;
constexpr int outsiders = 2;

struct world {
  vms::mutex apart{vms::implementation("mutex=fifo")};
  vms::mutex lock;
  vms::condition_variable changed;
  long under_lock = 0;
  std::atomic<long> locks{0};
  vms::shared_mutex table;
  std::pair<long, long> twins;
  vms::counting_semaphore<> permits{2};
  std::atomic<int> permitted{0};
  vms::channel<std::unique_ptr<int>> rendezvous{0};
  vms::channel<std::unique_ptr<int>> buffered{3};
  std::atomic<long> in_transit{0};
  long in_transaction = 0;
  std::atomic<long> transactions{0};
  vms::once_flag once;
  int onces = 0;
  vms::barrier<> halfway{workers + outsiders};
  std::stop_source stop;
};

class actor {
 public:
  actor(world& shared, unsigned seed) : w_(shared), random_(seed) {}

  void act() {
    constexpr std::array actions{
        &actor::use_mutex, &actor::use_table,     &actor::use_permit,   &actor::send,
        &actor::receive,   &actor::select,        &actor::use_mail,     &actor::fork,
        &actor::cancel,    &actor::use_future,    &actor::use_dataflow, &actor::use_loops,
        &actor::use_team,  &actor::use_condition, &actor::use_hints,    &actor::use_openmp};
    for (int step = 0; step < 60; ++step) {
      (this->*actions[random_() % actions.size()])();
      if (step == 20) w_.halfway.arrive_and_wait();
      if (step > 20 && random_() % 150 == 0) w_.stop.request_stop();
    }
  }

 private:
  vms::wait_limit limit() { return {random_() % 100 * 1us, w_.stop.get_token()}; }

  void use_mutex() {
    std::unique_lock guard(w_.lock, std::defer_lock);
    if (!guard.try_lock_for(random_() % 50 * 1us)) guard.lock();
    if (random_() % 2 == 0) w_.changed.wait_for(guard, 30us);
    ++w_.under_lock, ++w_.locks;
    random_() % 2 == 0 ? w_.changed.notify_one() : w_.changed.notify_all();
  }

  void use_table() {
    if (const std::unique_lock writing(w_.table, random_() % 50 * 1us); writing) {
      ++w_.twins.first, vms::this_vp::yield(), ++w_.twins.second;
    }
    for (auto reads = random_() % 100; reads-- > 0;) {
      const std::shared_lock reading(w_.table);
      if (reads % 32 == 0) vms::this_vp::yield();
      require(w_.twins.first == w_.twins.second, "a reader saw half a write");
    }
  }

  void use_permit() {
    if (!w_.permits.acquire(limit())) return;
    require(++w_.permitted <= 2, "too many permits");
    if (random_() % 4 == 0) vms::blocking([] { std::this_thread::yield(); });
    --w_.permitted;
    w_.permits.release();
  }

  auto& some_channel() { return random_() % 2 == 0 ? w_.rendezvous : w_.buffered; }

  void send() {
    auto value = std::make_unique<int>(1);
    if (some_channel().send(std::move(value), limit()) == vms::channel_status::done)
      ++w_.in_transit;
  }

  void receive() {
    if (auto got = some_channel().receive(limit()).value) w_.in_transit -= **got;
  }

  void select() {
    vms::channel<std::unique_ptr<int>> own;
    const auto count = [&](auto got) { w_.in_transit -= **got; };
    static_cast<void>(vms::select(
        limit(), vms::on_receive(own, count), vms::on_receive(w_.rendezvous, count),
        vms::on_send(w_.buffered, std::make_unique<int>(1), [&](bool) { ++w_.in_transit; })));
  }

  void use_mail() {
    bool sent = false;
    vms::vp sender(
        [&, to = vms::this_vp::id(), patience = limit()] { sent = vms::send(to, 5, patience); });
    const bool received = vms::receive<int>(limit()).has_value();
    if (!sender.join(limit())) sender.join();
    require(sent == received, "a message was lost or invented");
  }

  void fork() {
    vms::parallel_for(
        0, 8,
        [&](int index) {
          vms::call_once(w_.once, [&] { ++w_.onces; });
          if (index % 4 == 0) vms::atomically([&] { ++w_.in_transaction, ++w_.transactions; });
        },
        vms::grain{1});
  }

  void use_loops() {
    std::vector<long> values(1 + random_() % 5000);
    const long count = std::ssize(values);
    vms::parallel_for_blocks(0, count, [&, blocks = random_() % 4 == 0](long from, long to) {
      if (blocks) vms::this_vp::yield();
      for (; from != to; ++from) values[from] = from * 7919 % count;
    });
    const long total = vms::parallel_reduce(values, 0L, std::identity(), std::plus<>());
    require(!vms::parallel_sort(values, std::less<>(), limit()) || std::ranges::is_sorted(values),
            "a sort's order");
    vms::parallel_inclusive_scan(values, values);
    require(values.back() == total, "a scan's total");
  }

  /// Counts the leaves of a tree, some of which block.
  int leaves(int depth) {
    if (depth == 3) {
      const std::lock_guard guard(w_.apart);
      vms::this_vp::yield();
    }
    if (depth == 0) return 1;
    const auto half = [&] { return leaves(depth - 1); };
    const auto [left, right] = vms::fork_join(half, half);
    return left + right;
  }

  void use_hints() {
    std::array<int, 4> counts{};
    vms::task_group tasks;
    for (int& count : counts) {
      tasks.spawn({.core = static_cast<int>(random_() % 20),
                   .name = random_() % 2 == 0 ? "tree" : nullptr,
                   .cost = random_() % 3 * 1us,
                   .data = std::as_bytes(std::span(&count, 1)),
                   .deadline = vms::clock::now() + 1ms},
                  [&] { count = leaves(5); });
    }
    tasks.sync();
    require(counts == std::array{32, 32, 32, 32}, "a tree's leaves");
  }

  void use_team() {
    std::atomic<int> arrivals{0};
    const auto meet = [&](vms::team_member& self) {
      for (int phase = 1; phase <= 3; ++phase) {
        ++arrivals;
        self.barrier();
        require(arrivals >= phase * self.size(), "a member passed a barrier early");
      }
    };
    if (random_() % 4 == 0)
      vms::parallel_team(meet, random_() % 2 == 0 ? limit() : vms::wait_limit());
  }

  void use_openmp() {
    if (random_() % 2 == 0) return;
    play_region(static_cast<unsigned>(random_()), [this] {
      const std::lock_guard guard(w_.apart);
      vms::this_vp::yield();
    });
  }

  void use_condition() {
    int turns = 0;
    vms::graph loop;
    const auto again = loop.add_condition([&] { return ++turns / 5; });
    loop.precede(loop.add([] {}), again);
    loop.precede(again, again);
    require(!loop.run(limit()) || turns == 5, "a graph's loop");
  }

  void cancel() {
    vms::task_group tasks;
    for (int count = 0; count < 3; ++count) {
      tasks.spawn([](const std::stop_token& token) {
        require(!vms::this_vp::sleep_for(1h, token), "slept");
      });
    }
    bool is_over = false;
    const vms::vp sleeper([&](const std::stop_token& token) {
      int calls = 0;
      {
        const std::stop_callback counts(token, [&] { ++calls; });
        vms::this_vp::sleep_for(1h, token);
      }
      require(is_over && calls <= 1, "a stop came early");
    });
    require(!tasks.sync(limit()), "sync returned early");
    is_over = true;
    tasks.cancel();
    tasks.sync();
  }

  void use_future() {
    auto gate = std::make_unique<vms::latch>(1);
    vms::future<int> result = vms::async([&] { return gate->count_down(), 3; });
    if (!gate->wait(limit())) gate->wait();
    gate.reset();
    require(result.get() == 3, "a future's value");
  }

  void use_dataflow() {
    vms::flow program;
    vms::var<int> value = program.call([] { return 1; });
    value = program.call([](int a, int b) { return a + b; }, value, value);
    int seen = 0;
    vms::graph steps;
    steps.precede(steps.add([&] { seen = value.get(); }), steps.add([&] { seen *= 2; }));
    steps.run();
    require(seen == 4, "a dataflow result");
  }

  world& w_;
  std::minstd_rand random_;
};

void play_round(const vms::options& chosen, unsigned seed) {
  world w;
  vms::runtime alive(chosen);
  std::vector<std::thread> threads(outsiders);
  for (std::thread& each : threads) each = std::thread([&w, own = ++seed] { actor(w, own).act(); });
  alive.run([&] {
    std::vector<vms::vp> vps(workers);
    for (vms::vp& each : vps) each = vms::vp([&w, own = ++seed] { actor(w, own).act(); });
  });
  for (std::thread& each : threads) each.join();
  w.buffered.close();
  while (w.buffered.receive()) --w.in_transit;
  alive.stop();
  require(w.in_transit == 0, "a value was lost or invented");
  require(w.under_lock == w.locks && w.in_transaction == w.transactions && w.onces <= 1,
          "an update was lost");
}

}  // namespace

int main(int argc, char** argv) {
  const auto end =
      std::chrono::steady_clock::now() + std::chrono::seconds(argc > 1 ? std::stoi(argv[1]) : 5);
  std::mt19937 random(argc > 2 ? std::stoul(argv[2]) : 1);
  auto schedulers = vms::plugin::list_plugins().plugins;
  std::erase_if(schedulers, [](const auto& each) { return each.kind != "scheduler"; });
  long rounds = 0;
  for (; rounds < 3 || std::chrono::steady_clock::now() < end; ++rounds) {
    vms::options chosen;
    chosen.cores = std::array{1, 2, 16}[rounds % 3];
    chosen.scheduler = random() % 2 == 0 ? "steal" : schedulers[random() % schedulers.size()].name;
    chosen.master_lock = random() % 4 == 0 ? vms::lock_mode::global : vms::lock_mode::object;
    chosen.plugins = {random() % 3 == 0 ? "mutex=fifo" : "mutex=barging"};
    alarm(200);
    play_round(chosen, static_cast<unsigned>(random()));
  }
  std::printf("%ld rounds\n", rounds);
}
