#include "support/matrix_market.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <cerrno>
#include <charconv>
#include <cmath>
#include <cstdlib>
#include <fstream>
#include <system_error>
#include <tuple>
#include <utility>

#include "support/workload.hpp"

namespace vms::workload {
namespace {

constexpr int most_entries = 1 << 29;

using words = std::vector<std::string>;

/// A file as lines of lower-case words, whatever its byte-order mark and line ends.
class word_reader {
 public:
  explicit word_reader(std::string path) : path_(std::move(path)), file_(path_, std::ios::binary) {
    const int first = file_.peek();
    if (file_.fail()) {
      throw bad_input(
          fmt::format("cannot read {}: {}", path_, std::generic_category().message(errno)));
    }
    wide_ = first == 0xff || first == 0xfe;
    if (wide_ || first == 0xef) file_.ignore(wide_ ? 2 : 3);
    big_endian_ = first == 0xfe;
    ahead_ = decode();
  }

  [[nodiscard]] std::int64_t line() const { return line_; }

  [[noreturn]] void refuse(const std::string& problem, std::int64_t line) const {
    throw bad_input(fmt::format("{}:{}: malformed matrix: {}", path_, line, problem));
  }
  [[noreturn]] void refuse(const std::string& problem) const {
    refuse(problem, std::max<std::int64_t>(line_, 1));
  }

  /// The next line that is not blank. Empty at the end of the file.
  words next_line() {
    words found;
    while (found.empty() && ahead_ != EOF) found = split_line();
    return found;
  }

  /// The same, past comments.
  words next_data() {
    words found = next_line();
    while (!found.empty() && found[0][0] == '%') found = next_line();
    return found;
  }

 private:
  /// Only comments may hold more than ASCII, so other characters need not survive.
  int decode() {
    const int first = file_.rdbuf()->sbumpc();
    if (!wide_ || first == EOF) return first;
    const int second = file_.rdbuf()->sbumpc();
    const auto [high, low] = big_endian_ ? std::pair(first, second) : std::pair(second, first);
    return high == 0 ? low : '?';
  }

  words split_line() {
    constexpr int longest_line = 1 << 16;
    ++line_;
    words found;
    bool in_word = false;
    for (int length = 0; length <= longest_line; ++length) {
      const int each = std::exchange(ahead_, decode());
      if (each == '\r' && ahead_ == '\n') ahead_ = decode();
      if (each == EOF || each == '\r' || each == '\n') return found;
      const bool continues = std::exchange(in_word, std::isspace(each) == 0);
      if (!in_word) continue;
      if (!continues) found.emplace_back();
      found.back() += std::isprint(each) != 0 ? static_cast<char>(std::tolower(each)) : '?';
    }
    refuse(fmt::format("the line is longer than {} characters", longest_line));
  }

  std::string path_;
  std::ifstream file_;
  bool wide_ = false;
  bool big_endian_ = false;
  int ahead_ = EOF;
  std::int64_t line_ = 0;
};

class parser {
 public:
  explicit parser(const std::string& path) : file_(path) {}

  symmetric_matrix read_symmetric(int largest_order) {
    needs_symmetry_ = true;
    std::vector<matrix_entry> lower = lower_triangle(read_entries(largest_order));
    return {rows_, std::move(lower)};
  }

  sparse_matrix read_any(int largest_order) {
    std::vector<matrix_entry> entries = read_entries(largest_order);
    // A file that gives both triangles is not mirrored, which would double its entries.
    if (one_triangle_) entries = lower_triangle(std::move(entries));
    for (std::size_t at = 0, stored = entries.size(); one_triangle_ && at < stored; ++at) {
      const matrix_entry each = entries[at];
      if (each.row == each.column) continue;
      entries.push_back({each.column, each.row, is_skew_ ? -each.value : each.value, each.line});
    }
    std::ranges::sort(entries, {}, [](const matrix_entry& entry) {
      return std::tuple(entry.row, entry.column, entry.line);
    });
    add_repeats(entries);
    return {rows_, columns_, std::move(entries)};
  }

 private:
  std::vector<matrix_entry> read_entries(int largest_order) {
    read_banner();
    const std::int64_t count = read_size(largest_order);
    std::vector<matrix_entry> entries;
    while (std::ssize(entries) < count) {
      const words line = file_.next_data();
      if (line.empty()) {
        file_.refuse(
            fmt::format("the file ends after {} of its {} entries", entries.size(), count));
      }
      entries.push_back(sparse_ ? sparse_entry(line) : dense_entry(line, entries));
    }
    if (!file_.next_data().empty()) {
      file_.refuse(fmt::format("there are more entries than the {} that the size gives", count));
    }
    return entries;
  }

  /// Whether `word` is `first`. Refuses it unless it is that or `second`.
  bool is_first_of(const std::string& word, const char* first, const char* second) const {
    if (word != first && word != second) {
      file_.refuse(fmt::format("the banner says \"{:.40}\" where this program needs {} or {}", word,
                               first, second));
    }
    return word == first;
  }

  void read_banner() {
    const words banner = file_.next_line();
    if (banner.size() != 5 || (banner[0] != "%%matrixmarket" && banner[0] != "%matrixmarket") ||
        banner[1] != "matrix") {
      file_.refuse(
          "the file must be plain text that begins with a banner such as \"%%MatrixMarket matrix "
          "coordinate real symmetric\"");
    }
    sparse_ = is_first_of(banner[2], "coordinate", "array");
    is_pattern_ = !needs_symmetry_ && sparse_ && banner[3] == "pattern";
    if (!is_pattern_ && banner[3] != "double") is_first_of(banner[3], "real", "integer");
    is_skew_ = !needs_symmetry_ && banner[4] == "skew-symmetric";
    // A real matrix that is Hermitian is symmetric.
    one_triangle_ =
        is_skew_ || banner[4] == "hermitian" || is_first_of(banner[4], "symmetric", "general");
  }

  /// Returns how many entries follow.
  std::int64_t read_size(int largest_order) {
    const words size = file_.next_data();
    require_fields(size, sparse_ ? 3 : 2,
                   sparse_ ? "rows, columns and entries" : "rows and columns");
    rows_ = integer(size[0], "the number of rows", 1, largest_order);
    columns_ = integer(size[1], "the number of columns", 1, largest_order);
    if (columns_ != rows_ && (needs_symmetry_ || one_triangle_)) {
      file_.refuse(fmt::format("{} by {} is not square", rows_, columns_));
    }
    const std::int64_t all = std::int64_t{rows_} * columns_;
    if (!sparse_) return one_triangle_ ? (all + (is_skew_ ? -rows_ : rows_)) / 2 : all;
    return integer(size[2], "the number of entries", 0, most_entries);
  }

  [[nodiscard]] matrix_entry sparse_entry(const words& line) const {
    require_fields(line, is_pattern_ ? 2 : 3,
                   is_pattern_ ? "a row and a column" : "a row, a column and a value");
    return {integer(line[0], "the row", 1, rows_) - 1,
            integer(line[1], "the column", 1, columns_) - 1, is_pattern_ ? 1 : real(line[2]),
            file_.line()};
  }

  [[nodiscard]] matrix_entry dense_entry(const words& line,
                                         const std::vector<matrix_entry>& before) const {
    require_fields(line, 1, "one value");
    const int below_diagonal = is_skew_ ? 1 : 0;
    matrix_entry entry{below_diagonal, 0, real(line[0]), file_.line()};
    if (before.empty()) return entry;
    const bool wraps = before.back().row + 1 == rows_;
    entry.column = before.back().column + (wraps ? 1 : 0);
    entry.row = !wraps ? before.back().row + 1 : one_triangle_ ? entry.column + below_diagonal : 0;
    return entry;
  }

  void require_fields(const words& line, std::size_t count, const char* expected) const {
    if (line.size() == count) return;
    file_.refuse(fmt::format("expected {}, with spaces between, but found {} field(s)", expected,
                             line.size()));
  }

  int integer(const std::string& word, const char* what, int least, int most) const {
    int number = 0;
    const auto [end, problem] = std::from_chars(word.data(), word.data() + word.size(), number);
    if (problem != std::errc{} || *end != '\0' || number < least || number > most) {
      file_.refuse(fmt::format("{} is \"{:.40}\"; it must be a whole number from {} to {}", what,
                               word, least, most));
    }
    return number;
  }

  [[nodiscard]] double real(const std::string& word) const {
    std::string spelled = word;
    std::ranges::replace(spelled, 'd', 'e');  // Fortran's exponent.
    char* end = nullptr;
    const double number = std::strtod(spelled.c_str(), &end);
    if (*end != '\0' || !std::isfinite(number) || word.find('x') != std::string::npos) {
      file_.refuse(fmt::format("the value \"{:.40}\" is not a finite number such as -1.5e3", word));
    }
    return number;
  }

  static std::pair<int, int> mirrored_down(const matrix_entry& entry) {
    return {std::max(entry.row, entry.column), std::min(entry.row, entry.column)};
  }

  /// Replaces each run of entries for one position by their sum.
  void add_repeats(std::vector<matrix_entry>& entries) const {
    std::size_t kept = 0;
    for (const matrix_entry& entry : entries) {
      if (kept == 0 || entry.row != entries[kept - 1].row ||
          entry.column != entries[kept - 1].column) {
        entries[kept++] = entry;
      } else if (!std::isfinite(entries[kept - 1].value += entry.value)) {
        file_.refuse(fmt::format("the values of entry ({}, {}) add up to more than a double holds",
                                 entry.row + 1, entry.column + 1),
                     entry.line);
      }
    }
    entries.resize(kept);
  }

  /// Refuses an entry that differs from its mirror image.
  [[nodiscard]] std::vector<matrix_entry> lower_triangle(std::vector<matrix_entry> entries) const {
    std::ranges::sort(entries, {}, [](const matrix_entry& entry) {
      return std::tuple(mirrored_down(entry), entry.row, entry.line);
    });
    add_repeats(entries);
    std::vector<matrix_entry> lower;
    for (std::size_t at = 0; at < entries.size(); ++at) {
      const matrix_entry& entry = entries[at];
      const auto [row, column] = mirrored_down(entry);
      const double sign = is_skew_ ? -1 : 1;
      double mirror = one_triangle_ || row == column ? sign * entry.value : 0;
      if (at + 1 < entries.size() && mirrored_down(entries[at + 1]) == mirrored_down(entry)) {
        mirror = entries[++at].value;
      }
      constexpr double rounding = 1e-14;
      if (std::abs(sign * mirror - entry.value) > rounding * std::abs(entry.value)) {
        file_.refuse(fmt::format("it is not {4}: entry ({0}, {1}) is {2}, but ({1}, {0}) is {3}",
                                 entry.row + 1, entry.column + 1, entry.value, mirror,
                                 is_skew_ ? "skew-symmetric" : "symmetric"),
                     entry.line);
      }
      lower.push_back(
          {row, column, entry.row == row ? entry.value : sign * entry.value, entry.line});
    }
    return lower;
  }

  word_reader file_;
  bool sparse_ = false;
  bool one_triangle_ = false;
  bool is_pattern_ = false;
  bool is_skew_ = false;
  bool needs_symmetry_ = false;
  int rows_ = 0;
  int columns_ = 0;
};

}  // namespace

symmetric_matrix read_symmetric_matrix(const std::string& path, int largest_order) {
  return parser(path).read_symmetric(largest_order);
}

sparse_matrix read_sparse_matrix(const std::string& path, int largest_order) {
  return parser(path).read_any(largest_order);
}

}  // namespace vms::workload
