#include <cstring>

#include <vms/vms.hpp>

#include "support/support.hpp"

namespace vms::test {
namespace {

[[gnu::noinline]] void use_3_mib() {
  std::array<char, 3 << 20> bytes;
  std::memset(bytes.data(), 1, bytes.size());
  asm volatile("" : : "r"(bytes.data()) : "memory");
}

void use_3_mib_below(int depth) {
  std::array<volatile char, 300'000> frame;
  frame[0] = 0;
  task_group group;
  group.spawn([=] { depth != 0 ? use_3_mib_below(depth - 1) : use_3_mib(); });
}

VMS_SUITE(stacks);

TEST_P(stacks, are_a_threads_for_all_that_stands_in_for_one) {
  int finished = 0;
  const auto in_every_construct = [&] {
    parallel_invoke(&use_3_mib, &use_3_mib);
    for (const int count : {1, 3}) parallel_for(0, count, [](int) { use_3_mib(); });
    async(&use_3_mib).get();
    graph nodes;
    nodes.add(&use_3_mib);
    nodes.run();
    flow().task(&use_3_mib);
    ++finished;
  };
  run([&] {
    use_3_mib();
    for (const int depth : {12, 20}) use_3_mib_below(depth);
    in_every_construct();
    vp(in_every_construct).join();
  });
  EXPECT_EQ(finished, 2);
}

TEST(stack, is_given_back_once_it_has_been_free_for_a_while) {
  if (sanitized()) GTEST_SKIP() << "a sanitizer keeps memory of its own";
  runtime started;
  const long before = process_status("VmRSS");
  started.run([] {
    barrier all(40);
    parallel_for(
        0, 40, [&](int) { use_3_mib(), all.arrive_and_wait(); }, grain{1});
  });
  EXPECT_GT(process_status("VmHWM"), before + 100'000);
  while (process_status("VmRSS") > before + 20'000) std::this_thread::sleep_for(50ms);
}

}  // namespace
}  // namespace vms::test
