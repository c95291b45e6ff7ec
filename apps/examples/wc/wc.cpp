// Counts lines, words and bytes as wc does, in files and whole folders. Spawned tasks count, a
// channel hands them the files, and a mutex guards the results.
#include <algorithm>
#include <cerrno>
#include <clocale>
#include <cstdio>
#include <cstdlib>
#include <cwchar>
#include <cwctype>
#include <filesystem>
#include <iostream>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <system_error>
#include <vector>

#include <vms/blocking.hpp>
#include <vms/channel.hpp>
#include <vms/mutex.hpp>
#include <vms/spawn.hpp>

namespace {

namespace fs = std::filesystem;

struct counts {
  std::uint64_t lines = 0;
  std::uint64_t words = 0;
  std::uint64_t bytes = 0;
};

/// A word is a run of characters between spaces, of which at least one is printable.
class counter {
 public:
  void add(std::string_view text) {
    total_.bytes += text.size();
    total_.lines += std::ranges::count(text, '\n');
    for (const char byte : text) {
      wchar_t letter = static_cast<unsigned char>(byte);
      if ((letter >= 0x80 || is_partial_) && !decode(byte, letter)) continue;
      const auto wide = std::char_traits<wchar_t>::to_int_type(letter);
      const bool no_break_space =
          wide == 0xA0 || wide == 0x2007 || wide == 0x202F || wide == 0x2060;
      if ((wide >= '\t' && wide <= '\r') || wide == ' ') {
        in_word_ = false;
      } else if (wide < 0x80 ? wide > ' ' && wide != 0x7F : std::iswprint(wide) != 0) {
        const bool was_in_word =
            std::exchange(in_word_, wide < 0x80 || (std::iswspace(wide) == 0 && !no_break_space));
        if (in_word_ && !was_in_word) ++total_.words;
      }
    }
  }

  [[nodiscard]] const counts& total() const { return total_; }

 private:
  /// Returns whether `byte` completes a character. Bytes that form none are passed over.
  bool decode(char byte, wchar_t& letter) {
    const std::size_t used = std::mbrtowc(&letter, &byte, 1, &state_);
    const bool was_partial = std::exchange(is_partial_, used == static_cast<std::size_t>(-2));
    if (used != static_cast<std::size_t>(-1)) return !is_partial_;
    state_ = {};
    return was_partial && decode(byte, letter);
  }

  counts total_;
  std::mbstate_t state_{};
  bool is_partial_ = false;
  bool in_word_ = false;
};

counts count_file(const fs::path& path) {
  const auto close = [](std::FILE* open) { std::fclose(open); };
  std::unique_ptr<std::FILE, decltype(close)> file;
  std::vector<char> buffer(std::size_t{1} << 18U);
  const auto read = [&] {
    if (!file) file.reset(std::fopen(path.c_str(), "rb"));
    const std::size_t size = file ? std::fread(buffer.data(), 1, buffer.size(), file.get()) : 0;
    if (!file || std::ferror(file.get()) != 0)
      throw std::system_error(errno, std::generic_category());
    return size;
  };
  counter seen;
  for (std::size_t size = buffer.size(); size == buffer.size();) {
    size = vms::blocking(read);
    seen.add({buffer.data(), size});
  }
  return seen.total();
}

class survey {
 public:
  void run(const std::vector<fs::path>& roots) {
    vms::task_group counters;
    for (int index = 0; index < 4 * vms::core_count(); ++index) counters.spawn([this] { serve(); });
    for (const fs::path& root : roots) visit(root);
    jobs_.close();
    counters.sync();
  }

  [[nodiscard]] int print() const {
    counts total;
    const auto line = [](const counts& shown, const std::string& name) {
      std::cout << shown.lines << ' ' << shown.words << ' ' << shown.bytes << ' ' << name << '\n';
    };
    for (const auto& [file, each] : results_) {
      line(each, file.second);
      total = {total.lines + each.lines, total.words + each.words, total.bytes + each.bytes};
    }
    if (results_.size() != 1) line(total, "total");
    return failed_ || !std::cout.flush() ? 1 : 0;
  }

 private:
  using job = std::pair<std::size_t, fs::path>;

  void visit(const fs::path& path) {
    std::error_code problem;
    if (!fs::is_directory(path, problem)) {
      jobs_.send(job(next_number_++, path));
      return;
    }
    // Inside a folder, links and special files are left out, so that a walk always ends.
    std::vector<fs::path> entries;
    for (fs::directory_iterator each(path, problem); !problem && each != fs::directory_iterator();
         each.increment(problem)) {
      const fs::file_status status = each->symlink_status(problem);
      if (fs::is_regular_file(status) || fs::is_directory(status)) entries.push_back(each->path());
    }
    if (problem) complain(path, problem);
    std::ranges::sort(entries);
    for (const fs::path& entry : entries) visit(entry);
  }

  void serve() {
    while (const std::optional<job> file = jobs_.receive()) {
      try {
        const counts found = count_file(file->second);
        const std::lock_guard guard(lock_);
        results_[*file] = found;
      } catch (const std::system_error& error) {
        complain(file->second, error.code());
      }
    }
  }

  void complain(const fs::path& path, const std::error_code& problem) {
    const std::lock_guard guard(lock_);
    std::cerr << "vms-wc: " << path.string() << ": " << problem.message() << '\n';
    failed_ = true;
  }

  vms::channel<job> jobs_{64};
  std::size_t next_number_ = 0;
  vms::mutex lock_;
  std::map<job, counts> results_;
  bool failed_ = false;
};

}  // namespace

int main(int argc, char** argv) try {
  if (argc < 2) {
    std::cerr << "usage: vms-wc FILE-OR-FOLDER...\n";
    return 2;
  }
  std::setlocale(LC_CTYPE, "");
  survey all;
  vms::run([&] { all.run({argv + 1, argv + argc}); });
  return all.print();
} catch (const std::exception& error) {
  std::cerr << "vms-wc: " << error.what() << '\n';
  return 1;
}
