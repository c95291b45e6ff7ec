#include <fmt/format.h>
#include <fmt/ranges.h>

#include <stdexcept>

#include "process.hpp"
#include "results/files.hpp"

namespace vms::cli {
namespace {

/// Any further column is a key of `--vary`.
constexpr std::array csv_columns{
    "scheduler", "cores",     "seconds",    "spread",  "speedup",     "steals",
    "simulated", "note",      "program",    "version", "speedup_low", "speedup_high",
    "ratio",     "ratio_low", "ratio_high", "runs",    "topology",    "command"};
constexpr std::string_view formula_starts = "=+-@\t\r";

/// Quoted, and kept from being taken for a formula by a spreadsheet.
std::string csv_text(const std::string& text) {
  return (text.find_first_of(formula_starts) == 0 ? "\"'" : "\"") + replaced(text, "\"", "\"\"") +
         '"';
}

std::string csv_interval(const ratio& known) {
  return known.has_interval() ? fmt::format("{:.6g},{:.6g}", known.low, known.high) : ",";
}

std::string csv_row(const comparison& measured, const candidate& each) {
  const std::string figures = each.ok() ? fmt::format("{:.9f},{:.4f},{:.4f},{}", each.seconds,
                                                      each.spread, each.speedup.value, each.steals)
                                        : ",,,";
  std::string row = fmt::format(
      "{},{},{},{},{},{},{},{},{},{},\"{:.9f}\",{},{}", csv_text(each.scheduler), each.cores,
      figures, measured.simulated, csv_text(each.note), csv_text(measured.title), results_version,
      csv_interval(each.speedup), each.slowdown ? fmt::format("{:.4f}", each.slowdown->value) : "",
      csv_interval(each.slowdown.value_or(ratio{})), fmt::join(each.runs, " "),
      csv_text(measured.topology), csv_text(shell_words(each.command)));
  for (const setting& own : each.settings) {
    if (own.is_extra()) row += ',' + csv_text(own.value);
  }
  return row + "\r\n";
}

struct record {
  int line;
  words fields;
};

std::vector<record> records_in(const std::string& text, char separator) {
  std::vector<record> all{{1, {""}}};
  int line = 1;
  bool is_quoted = false;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const char letter = text[at];
    const bool ends_line = letter == '\n' || (letter == '\r' && text[at + 1] != '\n');
    line += ends_line ? 1 : 0;
    std::string& field = all.back().fields.back();
    if (letter == '"' && is_quoted && text[at + 1] == '"') {
      field += text[at++];
    } else if (letter == '"' && (is_quoted || trimmed(field).empty())) {
      is_quoted = !is_quoted;
    } else if (!is_quoted && letter == separator) {
      all.back().fields.emplace_back();
    } else if (!is_quoted && ends_line) {
      all.push_back({line, {""}});
    } else {
      field += letter;
    }
  }
  if (is_quoted)
    throw std::runtime_error(fmt::format("it is cut short in line {}", all.back().line));
  for (record& each : all) std::ranges::transform(each.fields, each.fields.begin(), &trimmed);
  std::erase_if(all, [](const record& each) {
    return std::ranges::all_of(each.fields, &std::string::empty);
  });
  return all;
}

class csv_reader {
 public:
  csv_reader(const words& header, const words& fields) : header_(header), fields_(fields) {}

  void add_to(comparison& read) const {
    const auto is_named = [](const std::string& name) { return !name.empty(); };
    if (std::ssize(fields_) < std::ranges::count_if(header_, is_named))
      throw std::runtime_error("it is cut short: some columns are missing");
    require_known_version(figure("version"));
    const std::string kind = lowered(text("simulated"));
    if (kind != "true" && kind != "false")
      throw std::runtime_error("`simulated` is neither true nor false");
    if (!read.candidates.empty() &&
        (read.title != text("program") || read.simulated != (kind == "true")))
      throw std::runtime_error("another comparison begins; give each a file of its own");
    read.title = text("program");
    read.topology = text("topology");
    read.simulated = kind == "true";
    read.candidates.push_back(as_candidate());
  }

 private:
  [[nodiscard]] std::size_t column(const char* name) const {
    return std::ranges::find(header_, name, &lowered) - header_.begin();
  }
  [[nodiscard]] std::string text_at(std::size_t index) const {
    if (index >= std::min(header_.size(), fields_.size())) return {};
    const std::string& field = fields_[index];
    const bool is_guarded = field.starts_with('\'') && field.find_first_of(formula_starts) == 1;
    return field.substr(is_guarded ? 1 : 0);
  }
  [[nodiscard]] std::string text(const char* name) const { return text_at(column(name)); }

  static double figure_of(const char* name, const std::string& field) {
    if (const auto value = number_in<double>(field)) return *value;
    throw std::runtime_error(fmt::format(
        "`{}` is \"{:.40}\"; it must be a plain number, with a point for decimals", name, field));
  }
  [[nodiscard]] double figure(const char* name) const { return figure_of(name, text(name)); }
  [[nodiscard]] std::int64_t count(const char* name) const {
    const double value = figure(name);
    if (value >= 0 && value < 1e15 && value == std::floor(value))
      return static_cast<std::int64_t>(value);
    throw std::runtime_error(fmt::format("`{}` is {}; it must be a count", name, value));
  }

  [[nodiscard]] candidate as_candidate() const {
    candidate read;
    read.scheduler = text("scheduler");
    read.cores = static_cast<int>(std::min<std::int64_t>(count("cores"), most_cores + 1));
    read.command = {text("command")};
    read.recall(text("note"));
    for (std::size_t index = 0; index < header_.size(); ++index) {
      const auto is_this = [&](const char* name) { return column(name) == index; };
      if (!header_[index].empty() && std::ranges::none_of(csv_columns, is_this))
        read.settings.push_back({header_[index], text_at(index)});
    }
    for (const std::string& each : pieces_of(text("runs"), ' ')) {
      if (!each.empty()) read.runs.push_back(figure_of("runs", each));
    }
    if (read.ok()) {
      read.seconds = figure("seconds");
      read.spread = figure("spread");
      read.speedup.value = figure("speedup");
      read.steals = count("steals");
    }
    require_sound(read);
    return read;
  }

  const words& header_;
  const words& fields_;
};

}  // namespace

std::string as_csv(const comparison& measured) {
  std::string text = fmt::format("{}", fmt::join(csv_columns, ","));
  for (const setting& each : measured.candidates.front().settings) {
    if (each.is_extra()) text += ',' + csv_text(each.key);
  }
  text += "\r\n";
  for (const candidate& each : measured.candidates) text += csv_row(measured, each);
  return text;
}

comparison from_csv(const std::string& text) {
  // A spreadsheet may have saved it with another separator, or with a title above.
  const std::string start = lowered(text.substr(0, 4096));
  const std::size_t mark = start.find_first_of(",;\t|", start.find("speedup"));
  std::vector<record> rows;
  if (mark != std::string::npos) rows = records_in(text, text[mark]);
  const auto header = std::ranges::find_if(rows, [](const record& each) {
    return std::ranges::count(each.fields, "scheduler", &lowered) != 0 &&
           std::ranges::count(each.fields, "speedup", &lowered) != 0;
  });
  if (header == rows.end())
    throw std::runtime_error("it is neither the JSON or CSV of `vms compare` nor a trace");
  comparison read;
  for (auto row = header + 1; row != rows.end(); ++row) {
    try {
      csv_reader(header->fields, row->fields).add_to(read);
    } catch (const std::exception& error) {
      throw std::runtime_error(fmt::format("in line {}, {}", row->line, error.what()));
    }
  }
  return read;
}

}  // namespace vms::cli
