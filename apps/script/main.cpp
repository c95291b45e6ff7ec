// `vms script`: its arguments, and its jobs.

#include <algorithm>
#include <cstring>
#include <iomanip>
#include <iostream>
#include <list>
#include <sstream>

#include <vms/runtime.hpp>
#include <vms/topology.hpp>
#include <vms/vp.hpp>

#include "builtins/builtins.hpp"
#include "engine/run.hpp"
#include "language/reader.hpp"
#include "language/text.hpp"

namespace vms::script {
namespace {

using words = std::vector<std::string>;
using file_handle = std::unique_ptr<std::FILE, int (*)(std::FILE*)>;

constexpr const char* usage = R"(script [OPTION]... FILE ARGS...
    Runs a BMDFM program (.flp) on all cores.
    --sequential         use the single-threaded engine
    --seamless NAME      never split this function's body
    --include FILE       load a profile: a file of function definitions
    --library PATH       load C or C++ functions
    --job 'FILE ARGS'    run this script too, in the same runtime
    --no-files           switch off files, the console and the environment
)";

struct request {
  settings chosen;
  words profiles;
  words libraries;
  std::vector<words> commands;
  bool wants_help = false;
};

/// At spaces, except inside double quotes.
words split(const std::string& command) {
  std::istringstream rest(command);
  words found;
  for (std::string word; rest >> std::quoted(word);) found.push_back(word);
  if (found.empty()) throw usage_error("--job needs a file");
  return found;
}

/// Options end at the file, since all after it belongs to the script.
request parse(const words& given) {
  request asked;
  auto next = given.begin();
  while (next != given.end() && next->starts_with('-')) {
    const std::string& word = *next++;
    const std::string option = word.substr(0, word.find('='));
    const auto its_value = [&] {
      if (option != word) return word.substr(option.size() + 1);
      if (next == given.end()) throw usage_error(option + " needs a value");
      return *next++;
    };
    if (word == "--") break;
    if (word == "--help" || word == "-h") {
      asked.wants_help = true;
    } else if (word == "--sequential") {
      asked.chosen.sequential = true;
    } else if (word == "--no-files") {
      asked.chosen.outside_access = false;
    } else if (option == "--seamless") {
      asked.chosen.seamless.push_back(lower_case(its_value()));
    } else if (option == "--include") {
      asked.profiles.push_back(its_value());
    } else if (option == "--library") {
      asked.libraries.push_back(its_value());
    } else if (option == "--job") {
      asked.commands.push_back(split(its_value()));
    } else {
      throw usage_error("unknown option " + in_quotes(word) + "; see vms script --help");
    }
  }
  if (next != given.end()) asked.commands.emplace_back(next, given.end());
  if (asked.commands.empty() && !asked.wants_help) {
    throw usage_error(std::string("name a file: vms ") + usage);
  }
  return asked;
}

std::string read_source(const std::string& path) {
  const file_handle file(std::fopen(path.c_str(), "rb"), &std::fclose);
  std::string bytes;
  for (std::array<char, 16'384> block{};
       file && std::feof(file.get()) == 0 && std::ferror(file.get()) == 0;) {
    bytes.append(block.data(), std::fread(block.data(), 1, block.size(), file.get()));
    if (bytes.size() > max_source_bytes) throw usage_error(path + " is over a script's 16 MiB");
  }
  if (!file || std::ferror(file.get()) != 0) {
    throw usage_error("cannot read " + path + ": " + std::strerror(errno));
  }
  return bytes;
}

/// A job, and its output. The first job writes straight out, and the others wait in files.
class scheduled_job {
 public:
  scheduled_job(const words& command, const settings& chosen, const builtin_table& builtins)
      : path_(command[0]),
        arguments_(command.begin() + 1, command.end()),
        source_(read_source(path_)),
        spool_(chosen.job_number == 0 ? nullptr : std::tmpfile(), &std::fclose),
        job_(chosen, builtins, chosen.job_number == 0 ? stdout : spool_.get()) {
    if (job_.output == nullptr) {
      throw resource_error("cannot make a file for the output of " + path_ + ": " +
                           std::strerror(errno));
    }
  }

  /// Returns whether it is fit to run.
  bool prepare() {
    attempt([&] { load(job_, source_); });
    return failure_.empty();
  }

  [[nodiscard]] bool defines(const std::string& name) const {
    return std::ranges::count(job_.script.functions, name, &function::name) != 0;
  }

  void start() {
    if (!failure_.empty()) return;
    runner_ = vp({.name = path_}, [this] { attempt([&] { run(job_, arguments_); }); });
  }

  /// Waits for it, writes its output and error, and returns whether it ended well.
  bool finish() {
    if (runner_.joinable()) runner_.join();
    if (spool_) {
      if (std::fflush(spool_.get()) != 0 || std::fseek(spool_.get(), 0, SEEK_SET) != 0)
        failure_ = path_ + ": some of its output was lost";
      std::array<char, 16'384> block{};
      while (const std::size_t size = std::fread(block.data(), 1, block.size(), spool_.get())) {
        std::fwrite(block.data(), 1, size, stdout);
      }
    }
    if ((std::fflush(stdout) != 0 || std::ferror(stdout) != 0) && failure_.empty()) {
      failure_ = path_ + ": cannot write the output";
    }
    if (!failure_.empty()) std::cerr << failure_ << '\n';
    return failure_.empty();
  }

 private:
  void attempt(const std::function<void()>& stage) {
    try {
      stage();
    } catch (const script_error& error) {
      failure_ = error.names_file ? error.what() : path_ + ':' + error.what();
    } catch (const std::bad_alloc&) {
      failure_ = path_ + ": out of memory";
    } catch (const std::exception& error) {
      failure_ = path_ + ": " + error.what();
    }
  }

  std::string path_;
  words arguments_;
  std::string source_;
  file_handle spool_;
  job job_;
  std::string failure_;
  vp runner_;
};

int run_jobs(const request& asked, const builtin_table& builtins) {
  settings chosen = asked.chosen;
  chosen.job_count = std::ssize(asked.commands);
  chosen.sequential |= core_count() == 1;
  std::list<scheduled_job> jobs;
  bool all_well = true;
  for (const words& command : asked.commands) {
    all_well &= jobs.emplace_back(command, chosen, builtins).prepare();
    ++chosen.job_number;
  }
  for (const std::string& name : chosen.seamless) {
    if (all_well && std::ranges::none_of(jobs, [&](auto& each) { return each.defines(name); })) {
      throw usage_error("--seamless: no function is named " + in_quotes(name));
    }
  }
  for (scheduled_job& each : jobs) each.start();
  for (scheduled_job& each : jobs) all_well &= each.finish();
  return all_well ? 0 : 1;
}

int execute(const words& given) {
  request asked = parse(given);
  if (asked.wants_help) return std::cout << usage, 0;
  builtin_table builtins = standard_builtins();
  for (const std::string& path : asked.libraries) add_library(builtins, path);
  for (const std::string& path : asked.profiles) {
    asked.chosen.profiles.push_back({path, read_source(path)});
  }
  options chosen;
  chosen.stack_size = stack_bytes;
  if (asked.chosen.sequential) {
    asked.chosen.cores = std::ssize(read_topology().masters);
    chosen.cores = 1;
    chosen.pin = false;
  }
  return vms::run(chosen, [&] {
    if (!asked.chosen.sequential) asked.chosen.cores = core_count();
    return run_jobs(asked, builtins);
  });
}

}  // namespace
}  // namespace vms::script

int main(int argc, char** argv) {
  try {
    return vms::script::execute({argv + 1, argv + argc});
  } catch (const std::exception& error) {
    std::cerr << "vms script: " << error.what() << '\n';
    const bool is_wrong_call = dynamic_cast<const vms::usage_error*>(&error) != nullptr ||
                               dynamic_cast<const vms::plugin_error*>(&error) != nullptr;
    return is_wrong_call ? 2 : 1;
  }
}
