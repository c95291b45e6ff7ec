#include <atomic>
#include <cmath>
#include <deque>
#include <memory>
#include <numeric>
#include <random>

#include <vms/parallel_sort.hpp>

#include "support/everywhere.hpp"

namespace vms::test {
namespace {

/// Random, few-valued, rising, falling, like organ pipes, and rising but for one.
std::vector<std::vector<int>> key_patterns(int count) {
  std::minstd_rand random(count);
  std::vector<std::vector<int>> patterns(6);
  for (int at = 0; at < count; ++at) {
    const auto drawn = static_cast<int>(random());
    const std::array keys{
        drawn, drawn % 3, at, -at, std::min(at, count - at), at == count / 3 ? 0 : at};
    for (std::size_t each = 0; each < keys.size(); ++each) patterns[each].push_back(keys.at(each));
  }
  return patterns;
}

template <class Keys>
Keys in_order(Keys keys) {
  std::sort(keys.begin(), keys.end());
  return keys;
}

}  // namespace

VMS_TEST_EVERYWHERE(sorting, matches_the_sequential_sort) {
  for (const int count : {0, 1, 17, is_small ? 600 : 40'000}) {
    for (std::vector<int>& keys : key_patterns(count)) {
      const std::vector<int> expected = in_order(keys);
      parallel_sort(keys);
      require(keys == expected);
    }
  }
}

VMS_TEST_EVERYWHERE(sorting, loses_nothing_at_an_error_or_a_stop) {
  std::vector<int> keys = key_patterns(is_small ? 600 : 40'000)[0];
  const std::vector<int> expected = in_order(keys);
  const auto fussy = [bad = expected[200]](int left, int right) {
    return left == bad || right == bad ? throw std::runtime_error("bad key") : left < right;
  };
  require(throws<std::runtime_error>([&] { parallel_sort(keys, fussy); }, "bad key"));
  const std::stop_source stop;
  stop.request_stop();
  require(!parallel_sort(keys, std::less<>(), stop.get_token()));
  parallel_sort(keys, [](int left, int right) { return (left ^ right) % 3 != 0; });
  require(in_order(keys) == expected);
}

TEST(sorting, takes_move_only_elements_and_proxies) {
  const runtime alive(on_cores(3));
  std::deque<std::unique_ptr<int>> owned;
  std::vector<bool> bits;
  const auto patterns = key_patterns(40'000);
  for (const int key : patterns[0]) {
    owned.push_back(std::make_unique<int>(key));
    bits.push_back(key % 2 == 0);
  }
  parallel_sort(owned, [](const auto& left, const auto& right) { return *left < *right; });
  EXPECT_TRUE(
      std::ranges::equal(owned, in_order(patterns[0]), {}, [](auto& each) { return *each; }));
  const std::vector<bool> expected = in_order(bits);
  parallel_sort(bits);
  EXPECT_TRUE(bits == expected);
}

// After McIlroy (1999): keys get their values as late as can be, so that every pivot is small.
TEST(sorting, is_not_made_quadratic_by_an_adversary) {
  constexpr int count = 20'000;
  std::vector<int> items(count);
  std::iota(items.begin(), items.end(), 0);
  std::shuffle(items.begin(), items.end(), std::minstd_rand(count));
  std::vector<int> values(count, count);
  int fixed = 0;
  for (int at = 0; at < count; at += 97) values[at] = fixed++;
  int candidate = 0;
  long comparisons = 0;
  run(on_cores(1), [&] {
    parallel_sort(items, [&](int left, int right) {
      ++comparisons;
      if (values[left] == count && values[right] == count)
        values[left == candidate ? left : right] = fixed++;
      if (values[left] == count || values[right] == count)
        candidate = values[left] == count ? left : right;
      return values[left] < values[right];
    });
  });
  EXPECT_TRUE(std::ranges::is_sorted(items, {}, [&](int item) { return values[item]; }));
  EXPECT_LT(comparisons, 6 * count * std::log2(count));
}

}  // namespace vms::test
