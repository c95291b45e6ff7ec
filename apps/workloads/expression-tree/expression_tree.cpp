// Evaluates a binary expression tree, with each branch weighted by its size, as in the SELSYN-C
// thesis. Arithmetic is modulo 2^64.
#include <fmt/format.h>

#include <cstdint>
#include <random>
#include <vector>

#include "support/fork_join.hpp"

namespace {

using namespace vms::workload;

enum class operation : std::uint8_t { add, subtract, multiply, exclusive_or };

/// A tree is stored in prefix order: a node, its left subtree, then its right one.
struct node {
  std::uint64_t constant;
  std::uint32_t size;
  operation applies;
};

void grow(std::vector<node>& tree, std::uint32_t leaves, bool balanced, std::mt19937_64& random) {
  tree.push_back({random(), 2 * leaves - 1, static_cast<operation>(random() % 4)});
  if (leaves == 1) return;
  const auto left = static_cast<std::uint32_t>(balanced ? leaves / 2 : 1 + random() % (leaves - 1));
  grow(tree, left, balanced, random);
  grow(tree, leaves - left, balanced, random);
}

/// Applies an operation, and then `cost` rounds of a hash that stand for a costlier one.
[[gnu::noinline]] std::uint64_t apply(operation which, std::uint64_t left, std::uint64_t right,
                                      std::int64_t cost) {
  std::uint64_t value = 0;
  switch (which) {
    case operation::add:
      value = left + right;
      break;
    case operation::subtract:
      value = left - right;
      break;
    case operation::multiply:
      value = (left | 1U) * (right | 1U);
      break;
    case operation::exclusive_or:
      value = left ^ right;
      break;
  }
  for (std::int64_t round = 0; round < cost; ++round) {
    value = (value ^ (value >> 29U)) * 0xBF58476D1CE4E5B9U + 1;
  }
  return value;
}

template <class Fork>
std::uint64_t evaluate(Fork fork, const node* root, std::int64_t cost) {
  if (root->size == 1) return root->constant;
  const node* const left = root + 1;
  const node* const right = left + left->size;
  std::uint64_t left_value = 0;
  std::uint64_t right_value = 0;
  fork(
      left->size, [&] { left_value = evaluate(fork, left, cost); }, right->size,
      [&] { right_value = evaluate(fork, right, cost); });
  return apply(root->applies, left_value, right_value, cost);
}

/// The same value, from a stack machine that reads the tree backwards.
std::uint64_t evaluate_with_stack(const std::vector<node>& tree, std::int64_t cost) {
  std::vector<std::uint64_t> stack;
  for (auto each = tree.rbegin(); each != tree.rend(); ++each) {
    if (each->size == 1) {
      stack.push_back(each->constant);
      continue;
    }
    const std::uint64_t left = stack.back();
    stack.pop_back();
    stack.back() = apply(each->applies, left, stack.back(), cost);
  }
  return stack.back();
}

std::string evaluate_tree(const arguments& given) {
  const std::string shape = given.choice("shape", {"random", "balanced"});
  const std::int64_t cost = given.integer("cost", 0, 100'000'000);
  const auto leaves = static_cast<std::uint32_t>(given.integer("nodes", 1, 100'000'000) / 2 + 1);
  std::mt19937_64 random(given.integer("seed", 0, UINT32_MAX));
  std::vector<node> tree;
  grow(tree, leaves, shape == "balanced", random);

  std::uint64_t value = 0;
  timed_fork_join(given, [&](auto fork) { value = evaluate(fork, tree.data(), cost); });

  verify(value == evaluate_with_stack(tree, cost), "the value differs from a stack machine's");
  return fmt::format("a {} tree of {} nodes has the value {:#x}", shape, tree.size(), value);
}

}  // namespace

int main(int argc, char** argv) {
  return vms::workload::main(argc, argv,
                             {"evaluates a binary expression tree, with weighted branches",
                              {{"nodes", "20001", "nodes, rounded up to an odd number"},
                               {"shape", "random", "random or balanced"},
                               {"cost", "10000", "rounds of a hash in each operation"},
                               {"seed", "1", "chooses the tree"},
                               engine_parameter()},
                              evaluate_tree});
}
