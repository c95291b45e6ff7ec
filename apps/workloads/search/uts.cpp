// Unbalanced Tree Search (Olivier and others, 2006): counts a tree that SHA-1 grows as it is
// walked. The direct interface takes no lock and allocates nothing, unlike its successor.
#define OPENSSL_SUPPRESS_DEPRECATED
#include <fmt/format.h>
#include <openssl/sha.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <span>

#include "support/fork_join.hpp"

namespace vms::workload {
namespace {

using digest = std::array<unsigned char, SHA_DIGEST_LENGTH>;

struct census {
  std::int64_t nodes = 0;
  std::int64_t leaves = 0;
  int depth = 0;

  bool operator==(const census&) const = default;
  census operator+(const census& other) const {
    return {nodes + other.nodes, leaves + other.leaves, std::max(depth, other.depth)};
  }
};

digest hash(std::span<const unsigned char> prefix, std::uint32_t number) {
  const std::array<unsigned char, 4> big_endian{
      static_cast<unsigned char>(number >> 24U), static_cast<unsigned char>(number >> 16U),
      static_cast<unsigned char>(number >> 8U), static_cast<unsigned char>(number)};
  SHA_CTX context;
  digest result;
  SHA1_Init(&context);
  SHA1_Update(&context, prefix.data(), prefix.size());
  SHA1_Update(&context, big_endian.data(), big_endian.size());
  SHA1_Final(result.data(), &context);
  return result;
}

double uniform(const digest& node) {
  std::uint32_t bits = 0;
  for (const unsigned char byte : std::span(node).last<4>()) bits = bits << 8U | byte;
  return (bits & 0x7FFF'FFFFU) / 2147483648.0;
}

int geometric_children(const digest& node, int depth) {
  return depth < 10 ? std::min(static_cast<int>(std::log(1 - uniform(node)) / std::log(0.8)), 100)
                    : 0;
}

int binomial_children(const digest& node, int depth) {
  if (depth == 0) return 2000;
  return uniform(node) < 0.124875 ? 8 : 0;
}

template <class Fork>
struct walker {
  [[nodiscard]] census subtree(const digest& node, int depth) const {
    const int count = children(node, depth);
    return count == 0 ? census{1, 1, depth} : census{1, 0, 0} + siblings(node, depth + 1, 0, count);
  }

  [[nodiscard]] census siblings(const digest& parent, int depth, int first, int last) const {
    if (last - first == 1) return subtree(hash(parent, static_cast<std::uint32_t>(first)), depth);
    const int middle = (first + last) / 2;
    const auto [left, right] = fork(
        middle - first, [=, this, &parent] { return siblings(parent, depth, first, middle); },
        last - middle, [=, this, &parent] { return siblings(parent, depth, middle, last); });
    return left + right;
  }

  int (*children)(const digest&, int);
  Fork fork;
};

std::string search(const arguments& given) {
  const std::string tree = given.choice("tree", {"T1", "T3"});
  const bool geometric = tree == "T1";
  const digest root = hash(std::array<unsigned char, 16>{}, geometric ? 19 : 42);
  census found;
  timed_fork_join(given, [&](auto fork) {
    found =
        walker<decltype(fork)>{geometric ? &geometric_children : &binomial_children, fork}.subtree(
            root, 0);
  });
  const census published =
      geometric ? census{4'130'071, 3'305'118, 10} : census{4'112'897, 3'599'034, 1572};
  const std::string text = fmt::format("{} has {} nodes, {} leaves, depth {}", tree, found.nodes,
                                       found.leaves, found.depth);
  verify(found == published, text);
  return text + ", as published";
}

}  // namespace
}  // namespace vms::workload

int main(int argc, char** argv) {
  using namespace vms::workload;
  return vms::workload::main(argc, argv,
                             {"Unbalanced Tree Search",
                              {{"tree", "T1", "T1 (wide) or T3 (deep)"}, engine_parameter()},
                              &search});
}
