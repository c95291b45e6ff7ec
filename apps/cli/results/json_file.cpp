#include <fmt/format.h>

#include <stdexcept>

#include "results/files.hpp"
#include "results/origin.hpp"

namespace vms::cli {
namespace {

constexpr int deepest_results = 16;
constexpr double largest_figure_of_a_run = 1e15;
constexpr std::array verdict_names{"fastest", "slower", "within_noise", "too_few_runs"};

json json_of(std::optional<double> share) { return share ? json(*share) : json(); }
json interval_of(const ratio& known) {
  return known.has_interval() ? json::array({known.low, known.high}) : json();
}
json bound_of(double seconds) { return seconds > 0 ? json(seconds) : json(); }

void add_explanation(json& result, const std::optional<explanation>& why) {
  const explanation known = why.value_or(explanation{});
  json& split = result["time_split"];
  for (std::size_t kind = 0; why && kind < time_kinds.size(); ++kind) {
    split[time_kinds.at(kind).key] = json_of(known.time.at(kind));
  }
  result["at_home"] = json_of(known.at_home);
  result["remote_traffic"] = json_of(known.remote_traffic);
  result["data_by_node"] = known.data_by_node;
  result["limit"] = known.limit;
  result["doubts"] = known.doubts;
}

json result_of(const candidate& each) {
  const auto figure = [&](const json& value) { return each.ok() ? value : json(); };
  json settings = json::object();
  for (const auto& [key, value] : each.settings) settings[key] = value;
  json result{
      {"scheduler", each.scheduler},
      {"cores", each.cores},
      {"settings", settings},
      {"seconds", figure(each.seconds)},
      {"spread", figure(each.spread)},
      {"speedup", figure(each.speedup.value)},
      {"speedup_interval", interval_of(each.speedup)},
      {"ratio", each.slowdown ? json(each.slowdown->value) : json()},
      {"ratio_interval", interval_of(each.slowdown.value_or(ratio{}))},
      {"verdict",
       each.judged ? json(verdict_names.at(static_cast<std::size_t>(*each.judged))) : json()},
      {"steals", figure(each.steals)},
      {"runs", each.runs},
      {"run_steals", each.run_steals},
      {"within_noise", each.within_noise()},
      {"overridden", !each.overridden.empty()},
      {"failed", !each.ok()},
      {"note", each.note},
      {"scheduler_path", each.scheduler_path},
      {"command", each.command},
      {"bounds",
       {{"work", bound_of(each.bounds.work)},
        {"span", bound_of(each.bounds.span)},
        {"bandwidth", bound_of(each.bounds.bandwidth)}}}};
  add_explanation(result, each.why);
  return result;
}

/// Nothing, if it is absent or null.
template <class Value>
std::optional<Value> member(const json& object, const char* key) {
  if (!object.contains(key) || object[key].is_null()) return std::nullopt;
  try {
    return object[key].get<Value>();
  } catch (const json::exception&) {
    throw std::runtime_error(fmt::format("`{}` has a value of the wrong kind", key));
  }
}

template <class Value>
Value needed(const json& object, const char* key) {
  if (const auto found = member<Value>(object, key)) return *found;
  throw std::runtime_error(fmt::format("`{}` is missing", key));
}

std::optional<explanation> explanation_in(const json& result) {
  const auto split = member<json>(result, "time_split");
  if (!split) return std::nullopt;
  explanation why{
      {},
      member<double>(result, "at_home"),
      member<double>(result, "remote_traffic"),
      member<std::vector<double>>(result, "data_by_node").value_or(std::vector<double>()),
      member<std::string>(result, "limit").value_or(""),
      member<words>(result, "doubts").value_or(words())};
  std::ranges::transform(time_kinds, why.time.begin(),
                         [&](time_kind kind) { return member<double>(*split, kind.key); });
  return why;
}

candidate candidate_in(const json& result) {
  candidate read;
  read.scheduler = needed<std::string>(result, "scheduler");
  read.scheduler_path = member<std::string>(result, "scheduler_path").value_or("");
  read.cores = static_cast<int>(std::clamp(needed<double>(result, "cores"), 0.0, 1e9));
  const json settings = member<json>(result, "settings").value_or(json::object());
  for (const auto& [key, value] : settings.items())
    read.settings.push_back({key, value.is_string() ? value.get<std::string>() : value.dump()});
  read.command = member<words>(result, "command").value_or(words());
  read.runs = needed<std::vector<double>>(result, "runs");
  read.steals = member<std::int64_t>(result, "steals").value_or(0);
  read.recall(member<std::string>(result, "note").value_or(""));
  if (member<bool>(result, "failed").value_or(false) && read.ok())
    read.failure = "no reason is given";
  if (read.ok() && read.runs.empty()) throw std::runtime_error("`runs` is empty");
  read.why = explanation_in(result);
  const json bounds = member<json>(result, "bounds").value_or(json());
  read.bounds = {member<double>(bounds, "work").value_or(0),
                 member<double>(bounds, "span").value_or(0),
                 member<double>(bounds, "bandwidth").value_or(0)};
  require_sound(read);
  return read;
}

json parsed(const std::string& text) {
  try {
    return json::parse(text, [](int depth, json::parse_event_t /*event*/, json& /*value*/) {
      if (depth > deepest_results) throw std::runtime_error("it is nested over 16 levels deep");
      return true;
    });
  } catch (const json::parse_error& error) {
    throw std::runtime_error(error.byte > text.size()
                                 ? "it is cut short"
                                 : fmt::format("it is no valid JSON at byte {}", error.byte));
  }
}

}  // namespace

void require_known_version(double version) {
  if (version == results_version) return;
  throw std::runtime_error(
      fmt::format("it has version {}{}, and this one reads version {}", version,
                  version > results_version ? ", from a newer VMS" : "", results_version));
}

void require_sound(const candidate& read) {
  if (read.cores < 1 || read.cores > most_cores)
    throw std::runtime_error("`cores` is not from 1 to 4,096");
  const auto is_sound = [](double each) { return each >= 0 && each <= largest_figure_of_a_run; };
  const std::array others{read.seconds,     read.spread,      read.speedup.value,
                          read.bounds.work, read.bounds.span, read.bounds.bandwidth};
  if (!std::ranges::all_of(read.runs, is_sound) || !std::ranges::all_of(others, is_sound))
    throw std::runtime_error("a figure is negative or too large");
}

std::string as_json(const comparison& measured) {
  json whole{
      {"version", results_version}, {"program", measured.title}, {"simulated", measured.simulated}};
  whole.update(measured.origin);
  if (measured.simulated) whole["topology"] = measured.topology;
  if (measured.memory.is_object()) whole["memory"] = measured.memory;
  if (measured.work) whole["work"] = *measured.work;
  if (measured.span) whole["span"] = *measured.span;
  whole["results"] = json::array();
  for (const candidate& each : measured.candidates) whole["results"].push_back(result_of(each));
  return to_text(whole);
}

comparison from_json(const std::string& text) {
  const json whole = parsed(text);
  if (!whole.contains("version"))
    throw std::runtime_error("it is JSON, but neither results of `vms compare` nor a trace");
  require_known_version(needed<double>(whole, "version"));
  comparison read;
  read.title = needed<std::string>(whole, "program");
  read.simulated = needed<bool>(whole, "simulated");
  read.topology = member<std::string>(whole, "topology").value_or("");
  read.work = member<double>(whole, "work");
  read.span = member<double>(whole, "span");
  if (const auto memory = member<json>(whole, "memory")) {
    for (const char* key : {"core_gbs", "node_gbs", "link_gbs"})
      read.memory[key] = member<double>(*memory, key).value_or(0);
  }
  for (const char* key : origin_keys) {
    if (whole.contains(key)) read.origin[key] = whole[key];
  }
  for (const json& result : needed<std::vector<json>>(whole, "results")) {
    try {
      read.candidates.push_back(candidate_in(result));
    } catch (const std::exception& error) {
      throw std::runtime_error(
          fmt::format("in result {}, {}", read.candidates.size() + 1, error.what()));
    }
  }
  return read;
}

}  // namespace vms::cli
