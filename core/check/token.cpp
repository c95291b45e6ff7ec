#include "check/token.hpp"

#include <vector>

#include <vms/check.hpp>
#include <vms/error.hpp>

#include "base/text.hpp"

namespace vms::core {
namespace {

/// A digit holds four bits, lowest first. The second half of the digits says that more follow.
constexpr std::string_view token_digits = "0123456789abcdefghijklmnopqrstuv";
constexpr std::size_t head_numbers = 7;

std::string prefix_of(rule_set rules) {
  return 'v' + std::to_string(static_cast<unsigned>(rules)) + '-';
}

void append_number(std::string& text, std::uint64_t number) {
  for (; number >= 16; number /= 16) text += token_digits[16 + number % 16];
  text += token_digits[number];
}

std::string checksum_of(std::string_view text) {
  std::string digits = "-";
  append_number(digits, mix(2166136261U, text));
  return digits;
}

std::vector<std::uint64_t> numbers_in(std::string_view text) {
  std::vector<std::uint64_t> numbers;
  std::uint64_t number = 0;
  unsigned shift = 0;
  for (const char letter : text) {
    const std::size_t digit = token_digits.find(letter);
    if (digit == std::string_view::npos || shift >= 64) return {};
    number |= std::uint64_t{digit % 16} << shift;
    shift += 4;
    if (digit >= 16) continue;
    numbers.push_back(number);
    number = shift = 0;
  }
  return numbers;
}

}  // namespace

std::string to_token(const plan& replay) {
  std::string text = prefix_of(replay.rules);
  for (const std::uint32_t number :
       {static_cast<std::uint32_t>(replay.mode), replay.changes, replay.expected_steps,
        replay.max_steps, replay.steps, replay.hash}) {
    append_number(text, number);
  }
  append_number(text, replay.seed);
  for (const deviation& each : replay.deviations) {
    for (const std::uint32_t number : {each.at.after, each.at.turns, each.target})
      append_number(text, number);
  }
  return text + checksum_of(text);
}

plan from_token(std::string_view token) {
  const std::string text = lower(trim(token));
  const std::string version = text.substr(0, text.find('-'));
  if (version.starts_with('v') && parse_number<unsigned>(version.substr(1)).value_or(0) > 2) {
    throw usage_error("the replay token has version " + version.substr(1) +
                      ", and this VMS reads versions 1 and 2; use the release that made it");
  }
  const std::string body = text.substr(0, text.rfind('-'));
  const rule_set rules = version == "v1" ? rule_set::requests_only : rule_set::with_atomics;
  const std::string prefix = prefix_of(rules);
  const bool intact = body.starts_with(prefix) && text == body + checksum_of(body);
  const auto numbers = numbers_in(intact ? std::string_view(body).substr(prefix.size()) : "");
  if (numbers.size() < head_numbers || (numbers.size() - head_numbers) % 3 != 0 ||
      numbers[0] > static_cast<unsigned>(plan_mode::pct) || numbers[1] > 1000 ||
      numbers[3] > greatest_step_limit) {
    throw usage_error("the replay token " + quote(token.substr(0, 60)) +
                      " is damaged; copy all of it from the output of `vms check`");
  }
  const auto at = [&](std::size_t index) { return static_cast<std::uint32_t>(numbers[index]); };
  plan replay{{static_cast<plan_mode>(at(0)), at(1), at(2), at(3), numbers[6], true, false, at(4),
               at(5), rules},
              {}};
  for (std::size_t index = head_numbers; index < numbers.size(); index += 3) {
    replay.deviations.push_back({{at(index), at(index + 1)}, at(index + 2)});
  }
  return replay;
}

}  // namespace vms::core

void vms::validate_token(const std::string& token) { core::from_token(token); }
