#include "check/source_lines.hpp"

#include <algorithm>
#include <filesystem>
#include <map>
#include <set>

#include "base/text.hpp"
#include "diagnostics/call_site.hpp"

namespace vms::core {
namespace {

// Between these two, and with commas between them, each call is a binary's letter and an offset.
constexpr char mark_begins = '\x01';
constexpr char mark_ends = '\x02';
constexpr std::size_t most_steps_shown = 200;

/// Replaces each mark in a text with what `replace(calls)` returns.
template <class Replace>
std::string replace_marks(std::string text, Replace replace) {
  for (std::size_t at = 0; (at = text.find(mark_begins, at)) != std::string::npos;) {
    const std::size_t end = text.find(mark_ends, at);
    if (end == std::string::npos) break;
    const std::string line = replace(split(text.substr(at + 1, end - at - 1), ','));
    text.replace(at, end + 1 - at, line);
    at += line.size();
  }
  return text;
}

class line_table {
 public:
  struct place {
    std::string line;
    bool is_internal = false;
  };

  line_table(const run_state& run, const std::vector<std::string>& texts) : run_(run) {
    std::map<char, std::set<std::string>> wanted;
    for (const std::string& text : texts) {
      replace_marks(text, [&](const std::vector<std::string>& calls) {
        for (const std::string& call : calls) wanted[call[0]].insert(call.substr(1));
        return "";
      });
    }
    for (const auto& [letter, offsets] : wanted) look_up(letter, {offsets.begin(), offsets.end()});
  }

  /// The innermost line that is the user's.
  place find(const std::vector<std::string>& calls) {
    place found;
    for (const std::string& call : calls) {
      for (const std::string& line : lines_[call]) {
        if (!is_library_file(line)) return {line, found.is_internal};
        if (!found.is_internal) found = {line, is_vms_file(line)};
      }
    }
    if (found.line.empty() && !calls.empty()) {
      found.line =
          std::filesystem::path(binary(calls[0][0])).filename().string() + '+' + calls[0].substr(1);
    }
    return found;
  }

 private:
  [[nodiscard]] std::string binary(char letter) const {
    return run_.binaries[static_cast<std::size_t>(letter - 'a') % run_.binaries.size()].data();
  }

  void look_up(char letter, const std::vector<std::string>& offsets) {
    auto found = lines_at(binary(letter), offsets);
    for (std::size_t at = 0; at < offsets.size(); ++at)
      lines_[letter + offsets[at]] = std::move(found[at]);
  }

  const run_state& run_;
  std::map<std::string, std::vector<std::string>> lines_;  // With those that it was inlined into.
};

}  // namespace

std::string mark_of(std::span<const void* const> calls, run_state& run) {
  std::string mark(1, mark_begins);
  for (const void* const call : calls) {
    static auto& known = *new std::map<const void*, code_place>;  // Looking one up is slow.
    const auto [entry, is_new] = known.try_emplace(call);
    if (is_new) entry->second = place_of_call(call);
    const code_place& found = entry->second;
    const auto binary = std::ranges::find_if(run.binaries, [&](const auto& each) {
      return each[0] == '\0' || found.file == each.data();
    });
    if (found.file.empty() || binary == run.binaries.end()) continue;
    (*binary)[found.file.copy(binary->data(), binary->size() - 1)] = '\0';
    mark += static_cast<char>('a' + (binary - run.binaries.begin())) + found.offset + ',';
  }
  return mark + mark_ends;
}

std::string readable_failure(const run_record& record) {
  std::string message = record.state().message.data();
  if (record.state().result != verdict::data_race) return message;
  line_table table(record.state(), {message});
  return replace_marks(message, [&](const auto& calls) { return table.find(calls).line; });
}

std::vector<std::string> readable_steps(const run_record& record) {
  const std::vector<std::string> raw = record.lines();
  line_table table(record.state(), raw);
  std::vector<std::pair<std::string, int>> counted;
  for (const std::string& each : raw) {
    bool is_internal = false;
    std::string line = replace_marks(each, [&](const auto& calls) {
      line_table::place found = table.find(calls);
      is_internal = found.is_internal;
      return std::move(found.line);
    });
    if (line.starts_with(unless_internal)) {
      if (is_internal) continue;
      line.erase(0, 1);
    }
    if (counted.empty() || counted.back().first != line) counted.emplace_back(std::move(line), 0);
    ++counted.back().second;
  }
  std::vector<std::string> steps;
  for (const auto& [line, count] :
       std::span(counted).last(std::min(counted.size(), most_steps_shown))) {
    steps.push_back(count == 1 ? line : line + " (" + std::to_string(count) + " times)");
  }
  return steps;
}

}  // namespace vms::core
