// `vms report`: saved results and traces, as tables or as a page.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cerrno>
#include <cstring>
#include <filesystem>
#include <fstream>

#include <vms/error.hpp>

#include "commands.hpp"
#include "output.hpp"
#include "page/page.hpp"
#include "results/files.hpp"
#include "results/origin.hpp"
#include "results/tables.hpp"

namespace vms::cli {
namespace {

constexpr std::size_t largest_saved_file = std::size_t{512} << 20U;

std::string text_of_file(const std::string& path) {
  std::ifstream file(path == "-" ? "/dev/stdin" : path, std::ios::binary);
  std::string text;
  for (std::array<char, 65536> piece{}; file;) {
    file.read(piece.data(), piece.size());
    text.append(piece.data(), file.gcount());
    if (text.size() > largest_saved_file) throw std::runtime_error("it is larger than 512 MiB");
    if (text.find('\0', text.size() - file.gcount()) != std::string::npos)
      throw std::runtime_error("it is not text in UTF-8");
  }
  if (!file.eof()) throw std::runtime_error(std::strerror(errno));
  if (text.starts_with("\xEF\xBB\xBF")) text.erase(0, 3);
  if (text.find_first_not_of(" \t\r\n") == std::string::npos)
    throw std::runtime_error("it is empty");
  return text;
}

void read_saved(const std::string& path, shown_files& into) {
  const std::string text = text_of_file(path);
  const char first = text[text.find_first_not_of(" \t\r\n")];
  if (first == '{' && text.find("\"traceEvents\":") != std::string::npos) {
    into.traces.emplace_back(path, read_trace(text));
    return;
  }
  comparison read = first == '{' || first == '[' ? from_json(text) : from_csv(text);
  if (read.candidates.empty()) throw std::runtime_error("it has no results");
  if (read.candidates.size() > most_candidates)
    throw std::runtime_error("it has more than 2,000 results");
  read.file = path;
  score(read);
  into.results.push_back(std::move(read));
}

std::string report_text(const shown_files& all) {
  words parts;
  for (const comparison& each : all.results) {
    std::string& text = parts.emplace_back(each.file + ": " + as_text(each));
    for (const std::string& line : describe_origin(each.origin)) text += line + '\n';
  }
  for (const auto& [file, traced] : all.traces) {
    parts.push_back(fmt::format("{}: a trace of {}\n{}\n{}", file, heading_of(traced),
                                as_text(cores_table(traced)), as_text(names_table(traced))));
  }
  if (all.results.size() > 1)
    parts.push_back("Side by side\n" + as_text(side_by_side(all.results)));
  return printable(fmt::format("{}", fmt::join(parts, "\n")));
}

}  // namespace

int report(const words& files, const std::string& html) {
  check_writable(html);
  shown_files all;
  for (const std::string& path : files) {
    if (std::error_code absent; std::filesystem::equivalent(path, html, absent))
      throw usage_error("--html would overwrite " + path + ", which is to be read");
    try {
      read_saved(path, all);
    } catch (const std::exception& error) {
      throw usage_error(printable("cannot read " + path + ": " + error.what()));
    }
  }
  fmt::print(html == "-" ? stderr : stdout, "{}", report_text(all));
  if (html.empty()) return 0;
  for (auto& each : all.traces) each.second.thin(slices_on_a_page / all.traces.size());
  write_output(html, as_html(all));
  return 0;
}

}  // namespace vms::cli
