#include "openmp.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <link.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <cstdlib>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <optional>
#include <sstream>
#include <system_error>

#include <vms/error.hpp>

#include "process.hpp"

namespace vms::cli {
namespace {

constexpr const char* gomp_name = "libgomp.so.1";

/// As execvp finds it.
std::string file_of_program(const std::string& name) {
  const char* const search = std::getenv("PATH");
  std::istringstream folders(search != nullptr ? search : "/bin:/usr/bin");
  for (std::string folder; name.find('/') == std::string::npos && getline(folders, folder, ':');) {
    std::string path = (folder.empty() ? "." : folder) + '/' + name;
    if (access(path.c_str(), X_OK) == 0 && !std::filesystem::is_directory(path)) return path;
  }
  return name;
}

/// The loader that a program asks for: empty if it is static, and nothing if it is no ELF program.
std::optional<std::string> loader_of(const std::string& path) {
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(path, ignored)) return {};
  std::ifstream file(path, std::ios::binary);
  const auto read_at = [&](std::uint64_t offset, auto& part) {
    return file.seekg(static_cast<std::streamoff>(offset))
        .read(reinterpret_cast<char*>(&part), sizeof part)
        .good();
  };
  ElfW(Ehdr) header{};
  if (!read_at(0, header) || std::memcmp(header.e_ident, ELFMAG, SELFMAG) != 0 ||
      header.e_phentsize != sizeof(ElfW(Phdr)) || header.e_phnum == 0) {
    return {};
  }
  for (std::size_t index = 0; index < header.e_phnum; ++index) {
    ElfW(Phdr) segment{};
    if (!read_at(header.e_phoff + index * sizeof segment, segment)) return {};
    if (segment.p_type != PT_INTERP) continue;
    std::string loader;
    getline(file.seekg(static_cast<std::streamoff>(segment.p_offset)), loader, '\0');
    return loader;
  }
  return "";
}

/// Each library that the program starts with, and where the loader finds it.
std::map<std::string, std::string> libraries_of(const std::string& path,
                                                const std::string& loader) {
  constexpr double time_limit = 60;
  const temporary_file listing;
  const auto list = [&]() -> int {
    dup2(open(listing.path().c_str(), O_WRONLY | O_CLOEXEC), STDOUT_FILENO);
    become_command({loader, "--list", std::filesystem::canonical(path)});
  };
  run_in_child(list, time_limit);
  std::map<std::string, std::string> found;
  std::istringstream lines(listing.text());
  for (std::string name, arrow, rest; lines >> name >> arrow && getline(lines, rest);) {
    if (arrow == "=>" && !rest.empty()) found[name] = rest.substr(1, rest.rfind(" (") - 1);
  }
  return found;
}

void put_first(const char* variable, const std::string& path) {
  const char* const others = std::getenv(variable);
  const bool has_others = others != nullptr && *others != '\0';
  setenv(variable, (has_others ? path + ':' + others : path).c_str(), 1);
}

void lead_to_stand_in(const std::string& program) {
  const std::filesystem::path stand_in = stand_in_library();
  put_first("LD_LIBRARY_PATH", stand_in.parent_path());
  const std::string path = file_of_program(program);
  const std::optional<std::string> loader = loader_of(path);
  if (!loader) return;
  if (loader->empty()) {
    throw usage_error(path +
                      " is linked statically, so --openmp cannot replace its OpenMP runtime; link "
                      "it without -static");
  }
  const auto libraries = libraries_of(path, *loader);
  if (const auto gomp = libraries.find(gomp_name); gomp != libraries.end()) {
    // An RPATH comes before the search path.
    if (gomp->second != stand_in) put_first("LD_PRELOAD", stand_in);
    return;
  }
  for (const auto& [name, place] : libraries) {
    if (name.starts_with("libomp.") || name.starts_with("libiomp") ||
        name.starts_with("libnvomp") || name.starts_with("libgomp-")) {
      throw usage_error(
          fmt::format("{} uses another OpenMP runtime, {}; --openmp stands in for {}, so build it "
                      "with GCC's -fopenmp",
                      path, name, gomp_name));
    }
  }
}

/// Returns its status. What another process sends to this one is meant for the child; what the
/// terminal sends reaches both.
int await_passing_signals_on(pid_t child, const sigset_t& blocked) {
  int status = 0;
  while (waitpid(child, &status, WNOHANG) == 0) {
    siginfo_t sent{};
    const int number = sigwaitinfo(&blocked, &sent);
    if (number > 0 && number != SIGCHLD && sent.si_code <= 0) kill(child, number);
  }
  return status;
}

}  // namespace

std::filesystem::path stand_in_library() {
  auto path = std::filesystem::weakly_canonical(
      std::filesystem::canonical("/proc/self/exe").parent_path() / VMS_TO_OPENMP / gomp_name);
  if (!exists(path)) throw usage_error("--openmp needs " + path.string() + ", which is missing");
  if (path.string().find_first_of(":;$") != std::string::npos) {
    throw usage_error("--openmp cannot use " + path.string() + ", whose path holds one of : ; $");
  }
  return path;
}

int with_openmp(const words& program, const std::function<int()>& command) {
  std::signal(SIGCHLD, SIG_DFL);
  lead_to_stand_in(program[0]);
  auto witness = std::make_unique<temporary_file>();
  setenv("VMS_OPENMP_WITNESS", std::filesystem::absolute(witness->path()).c_str(), 1);
  sigset_t blocked;
  sigset_t before;
  sigemptyset(&blocked);
  for (const int each : {SIGCHLD, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2}) {
    sigaddset(&blocked, each);
  }
  sigprocmask(SIG_BLOCK, &blocked, &before);
  const pid_t child = fork();
  if (child < 0) throw std::system_error(errno, std::generic_category(), "cannot start a process");
  if (child == 0) {
    static_cast<void>(witness.release());  // The parent removes it.
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    sigprocmask(SIG_SETMASK, &before, nullptr);
    return command();
  }

  const int status = await_passing_signals_on(child, blocked);
  if (WIFEXITED(status) && WEXITSTATUS(status) <= 1 && witness->text().empty()) {
    fmt::print(stderr,
               "vms: {} started no OpenMP region on VMS: it ran none, or it has an OpenMP runtime "
               "of its own in place of {}\n",
               shell_words({program[0]}), gomp_name);
  }
  if (WIFEXITED(status)) return WEXITSTATUS(status);
  witness.reset();
  const rlimit no_core_file{};
  setrlimit(RLIMIT_CORE, &no_core_file);
  sigprocmask(SIG_SETMASK, &before, nullptr);
  std::raise(WTERMSIG(status));
  return 128 + WTERMSIG(status);
}

}  // namespace vms::cli
