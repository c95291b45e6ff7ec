// Uses every construct, on its fast path and through its handlers, and only what the first release
// had. With the argument `race` it then loses an update under some schedules, so that a token for
// that failure leads through the steps of them all. Stored tokens depend on every request here.
#include <unistd.h>

#include <array>
#include <cstdio>
#include <cstdlib>
#include <numeric>

#include <vms/vms.hpp>

namespace {

using namespace std::chrono_literals;

int size = 200;

void expect(bool holds, const char* what) {
  if (holds) return;
  std::fprintf(stderr, "wrong: %s\n", what);
  std::abort();
}

template <class Body>
void in_three_vps(Body body) {
  const std::array all{vms::vp(body), vms::vp(body), vms::vp(body)};
}

long fib(int n) {
  if (n < 2) return n;
  long a = 0;
  long b = 0;
  vms::parallel_invoke([&] { a = fib(n - 1); }, [&] { b = fib(n - 2); });
  return a + b;
}

void spawn() {
  expect(fib(size > 9 ? 20 : 4) == (size > 9 ? 6765 : 3), "parallel_invoke");
  std::vector<int> values(size);
  vms::parallel_for(0, size, [&](int at) { values[at] = at; });
  vms::task_group group;
  for (int& each : values) group.spawn([&each] { vms::this_vp::yield(), ++each; });
  group.spawn({.priority = 1, .home_node = 0}, [] {});
  while (!group.sync(1h)) {
  }
  const auto same = [](int each) { return each; };
  expect(vms::parallel_reduce(values, 0, same, std::plus<>()) == size * (size + 1) / 2, "loops");
}

void locks() {
  vms::mutex lock;
  vms::shared_mutex shared;
  vms::counting_semaphore<> places(1);
  std::array<int, 4> counts{};
  const auto add = [](int& count) {
    const int seen = count;
    vms::this_vp::yield();
    count = seen + 1;
  };
  in_three_vps([&] {
    for (int each = 0; each < size; ++each) {
      void(std::unique_lock{lock}), add(counts[0]);
      void(std::unique_lock{shared}), add(counts[1]);
      places.acquire(), add(counts[2]), places.release();
      vms::transaction("count", [&] { add(counts[3]); });
    }
  });
  for (const int count : counts) expect(count == 3 * size, "mutual exclusion");
}

void meetings() {
  int phases = 0;
  int calls = 0;
  vms::barrier step(3, [&] { ++phases; });
  vms::latch done(3);
  vms::once_flag once;
  in_three_vps([&] {
    vms::call_once(once, [&] { vms::this_vp::yield(), ++calls; });
    for (int each = 0; each < size; ++each) step.arrive_and_wait();
    done.arrive_and_wait();
  });
  expect(phases == size && calls == 1, "barriers and once");

  vms::mutex lock;
  vms::condition_variable changed;
  vms::promise<int> given;
  vms::future<int> doubled = vms::async(
      [&](vms::future<int> value) {
        std::unique_lock guard(lock);
        changed.wait(guard, [&] { return calls == 2; });
        return 2 * value.get();
      },
      given.get_future());
  void(std::unique_lock{lock}), calls = 2;
  changed.notify_all();
  given.set_value(21);
  expect(doubled.get() == 42, "futures and condition variables");
}

void messages() {
  vms::channel<int> direct;
  vms::channel<int> buffered(2);
  const vms::vp_id parent = vms::this_vp::id();
  const vms::vp sender([&] {
    for (int each = 0; each < size; ++each) direct.send(1), buffered.send(2);
    vms::send(parent, std::string("end"));
  });
  int sum = 0;
  const auto add = [&](std::optional<int> value) { sum += *value; };
  for (int each = 0; each < size; ++each) {
    vms::select(vms::on_receive(direct, add), vms::on_receive(buffered, add));
    vms::select(vms::on_receive(buffered, add), vms::on_receive(direct, add));
  }
  expect(sum == 3 * size && vms::receive<std::string>() == "end", "messages");
}

void graphs() {
  vms::graph inner;
  int runs = 0;
  inner.precede(inner.add([&] { ++runs; }), inner.add([&] { runs *= 2; }));
  vms::graph outer;
  const auto word = outer.parameter<std::string>();
  const auto length = outer.add([](const std::string& given) { return given.size(); }, word);
  outer.precede(outer.add(inner), length);
  expect(outer.function(length, word)("four") == 4 && runs == 2, "graphs");

  const auto line = vms::pipeline<int>(vms::farm(2, [](int n) { return n + 1; }),
                                       [sum = 0](int n) mutable { return sum += n; });
  vms::stream sums(line, size);
  for (int each = 0; each < size; ++each) sums.push(each);
  sums.close();
  int last = 0;
  while (const auto sum = sums.pop()) last = *sum;
  expect(last == size * (size + 1) / 2, "streams");
}

void iterates() {
  std::vector<int> first(size);
  std::vector<int> second(size);
  const vms::tiling<1> space({size}, {1});
  vms::iterate loop;
  const auto a = loop.add(
      space, [&](const vms::tile<1>& at) { first[at.begin[0]] = second[at.begin[0]] + 1; });
  const auto b = loop.add(space, [&](const vms::tile<1>& at) {
    second[at.begin[0]] = first[(at.begin[0] + 1) % size];
  });
  loop.precede(a, b, vms::stencil::box().periodic());
  loop.run(3);
  expect(second == std::vector(size, 3), "iterates");
}

void flows() {
  vms::flow program;
  vms::var<long> n = 0;
  long total = 0;
  for (int each = 0; each < size; ++each) {
    n = program.call([](long old) { return old + 1; }, n);
    program.task([&](long value) { total += value; }, n, vms::inout(total));
  }
  program.wait();
  expect(total == size * (size + 1) / 2, "flows");
}

void outside() {
  std::array<int, 2> ends{};
  expect(pipe(ends.data()) == 0, "a pipe");
  vms::io::descriptor reader(ends[0]);
  vms::io::descriptor writer(ends[1]);
  const vms::vp later([&] { vms::this_vp::sleep_for(1ms), writer.write("abc"); });
  std::array<char, 8> buffer{};
  expect(reader.read(buffer) == 3 && vms::blocking([] { return 7; }) == 7, "io");
  const vms::vp_local<int> own([] { return 5; });
  expect(++*own == 6, "vp_local");
}

void lose_an_update() {
  int count = 0;
  vms::mutex lock;
  in_three_vps([&] {
    const int seen = (void(std::unique_lock{lock}), int{count});
    void(std::unique_lock{lock}), count = seen + 1;
  });
  expect(count == 3, "an update was lost");
}

}  // namespace

int main(int argc, char** /*argv*/) {
  const bool races = argc > 1;
  if (races) size = 3;
  vms::run([=] {
    for (const auto part : {&spawn, &locks, &meetings, &messages, &graphs, &iterates, &flows})
      part();
    races ? lose_an_update() : outside();
  });
  std::puts("all held");
  return 0;
}
