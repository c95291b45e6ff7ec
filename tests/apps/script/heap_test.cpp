// A heap descriptor is an address.
#include "engines.hpp"

namespace vms::test {
namespace {

const std::string two_blocks = "(setq p (asyncheap_create 64)) (setq q (asyncheap_create 64))";

TEST(a_heap_descriptor, is_the_address_of_its_block) {
  expect_transcripts({{two_blocks + "(== p (asyncheap_getaddress p))", "1\n"},
                      {two_blocks + "(- (asyncheap_getaddress (+ p 24)) p)", "24\n"},
                      {two_blocks + "(+ (% p 64) (% q 64))", "0\n"},
                      {two_blocks + "(peek (* p (asyncheap_putint p 0 7)))", "7\n"}});
}

TEST(a_heap_descriptor, may_be_moved_within_its_block) {
  const auto after = [](const std::string& write, const std::string& read) {
    return two_blocks + "(setq p (* p " + write + "))" + read;
  };
  const std::string put = "(asyncheap_putint (+ p 8) 0 7)";
  expect_transcripts(
      {{after(put, "(asyncheap_getint p 1)"), "7\n"},
       {after(put, "(asyncheap_getint (| q (& p 0)) 0)"), "0\n"},
       {after(put, "(asyncheap_getint (+ p 64) -7)"), "7\n"},
       {after("(asyncheap_putfloat (+ p 3) 1 2.5)", "(ival (asyncheap_getfloat (+ p 11) 0))"),
        "2\n"},
       {after("(asyncheap_putstring (+ p 5) 1 \"abc\")", "(asyncheap_getstring (+ p 7) 0 2)"),
        "bc"},
       {after("(&& (asyncheap_putfloat p 0 1) (asyncheap_putfloat p 7 2))",
              "(setq r (scale (+ p 8) 3))"
              "(outf \"%g\" (+. (asyncheap_getfloat r -1) (asyncheap_getfloat r 6)))"),
        "7"}});
}

TEST(a_heap_descriptor, never_reaches_a_neighbour) {
  expect_errors({{two_blocks + "(asyncheap_putint (+ p 8) 7 0)", "offset 7 from byte 8"},
                 {two_blocks + "(asyncheap_putint (+ p 57) 0 0)", "leaves a heap block of 64"},
                 {two_blocks + "(asyncheap_putint (+ q 8) -2 0)", "leaves a heap block of 64"},
                 {two_blocks + "(asyncheap_getint (- q 8) 0)", "outside every block"},
                 {two_blocks + "(scale (+ p 72) 1)", "outside every block"},
                 {two_blocks + "(asyncheap_delete (+ p 8))", "8 bytes into its block"},
                 {two_blocks + "(asyncheap_reallocate (+ p 8) 1)", "8 bytes into its block"},
                 {two_blocks + "(asyncheap_replicate (+ p 8))", "8 bytes into its block"}});
  for (const std::string size : {"0", "8", "2048", "4096", "100000", "20000000"}) {
    const std::string blocks =
        "(setq n " + size + ") (setq p (asyncheap_create n)) (asyncheap_create n)";
    expect_errors({{blocks + "(asyncheap_getint (+ p n) 0)", "leaves a heap block"},
                   {blocks + "(asyncheap_getint (+ p (+ n 8)) 0)", "outside every block"}});
  }
}

TEST(a_heap_descriptor, stays_bad_after_its_block_is_deleted) {
  for (const std::string size : {"8", "5000", "20000000"}) {
    expect_errors({{"(setq n " + size + R"() (setq p (asyncheap_create n))
        (asyncheap_delete (* p (asyncheap_putint (+ p 8) -1 1)))
        (for i 1 1 200 (progn (setq q (asyncheap_create n))
                              (if (== p q) (exit) (asyncheap_delete q))))
        (asyncheap_getint (| p (& 0 (asyncheap_create n))) 0))",
                    "its block was deleted"}});
  }
}

TEST(the_script_heap, gives_back_the_memory_of_deleted_blocks) {
  if (sanitized()) GTEST_SKIP() << "sanitizers hold freed memory back";
  vms::run(for_scripts(1), [] {
    script::heap blocks;
    const long before = process_status("VmRSS");
    for (const std::size_t size : {1000, 100'000}) {
      for (std::size_t round = 0; round < 100'000'000 / size; ++round) {
        const std::shared_ptr<script::heap_block> made = blocks.create(size, nullptr);
        ASSERT_EQ(std::count(made->bytes.get(), made->bytes.get() + size, 0), size);
        std::fill_n(made->bytes.get(), size, 1);
        if (round % 500 != 0) blocks.erase(*made);
      }
    }
    EXPECT_LT(process_status("VmRSS") - before, 16'000);
  });
}

}  // namespace
}  // namespace vms::test
