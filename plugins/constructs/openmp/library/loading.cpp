#include "loading.hpp"

#include <dlfcn.h>
#include <fcntl.h>
#include <link.h>
#include <pthread.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <map>
#include <span>
#include <string>
#include <string_view>

#include <vms/runtime.hpp>

#include "regions.hpp"

namespace vms::openmp {
namespace {

constinit plugin::fast_word has_had_region;
constinit plugin::fast_word after_fork;
enum : std::uint64_t { masters_are_here, masters_are_unknown, masters_are_lost };
bool is_traced_or_simulated = false;
bool is_sanitized = false;
const char* witness = nullptr;  // A copy, since the program may clear its environment.

bool is_set(const char* variable) noexcept {
  const char* const value = std::getenv(variable);
  return value != nullptr && *value != '\0';
}

/// Each OpenMP entry point that a loaded file refers to, and one such file.
using references = std::map<std::string, std::string>;

int collect_references(dl_phdr_info* file, std::size_t /*size*/, void* found) {
  std::map<ElfW(Sxword), ElfW(Xword)> tags;
  for (const ElfW(Phdr) & segment : std::span(file->dlpi_phdr, file->dlpi_phnum)) {
    if (segment.p_type != PT_DYNAMIC) continue;
    const auto* entry = reinterpret_cast<const ElfW(Dyn)*>(file->dlpi_addr + segment.p_vaddr);
    for (; entry->d_tag != DT_NULL; ++entry) tags[entry->d_tag] = entry->d_un.d_val;
  }
  // The loader has relocated these on most processors.
  const auto address = [&](int tag) {
    return tags[tag] + (tags[tag] < file->dlpi_addr ? file->dlpi_addr : 0);
  };
  const auto* const symbols = reinterpret_cast<const ElfW(Sym)*>(address(DT_SYMTAB));
  const auto* const names = reinterpret_cast<const char*>(address(DT_STRTAB));
  const auto scan = [&](int table, int size) {
    for (const ElfW(Rela) & each : std::span(reinterpret_cast<const ElfW(Rela)*>(address(table)),
                                             tags[size] / sizeof(ElfW(Rela)))) {
      const ElfW(Sym)& symbol = symbols[ELF64_R_SYM(each.r_info)];
      if (symbol.st_shndx != SHN_UNDEF || ELF64_ST_BIND(symbol.st_info) != STB_GLOBAL) continue;
      const std::string_view name = names + symbol.st_name;
      if (name.starts_with("GOMP_") || name.starts_with("omp_") || name.starts_with("GOACC_")) {
        static_cast<references*>(found)->emplace(
            name, *file->dlpi_name != '\0' ? file->dlpi_name : program_invocation_name);
      }
    }
  };
  if (sizeof(void*) != sizeof(std::uint64_t)) return 0;
  if (tags[DT_PLTREL] == DT_RELA) scan(DT_JMPREL, DT_PLTRELSZ);
  scan(DT_RELA, DT_RELASZ);
  return 0;
}

/// The loader would notice only at the first call, perhaps hours later.
void refuse_missing_entry_points() {
  references needed;
  dl_iterate_phdr(&collect_references, &needed);
  std::string missing;
  for (const auto& [name, file] : needed) {
    if (dlsym(RTLD_DEFAULT, name.c_str()) != nullptr) continue;
    missing.append("\n  ").append(name).append(", for ").append(file);
  }
  if (missing.empty()) return;
  say("--openmp covers OpenMP 4.5 on the host, and lacks what this program needs:" + missing);
  std::_Exit(127);
}

void enter_child() noexcept {
  forget_crews();
  after_fork.open(masters_are_unknown);
}

[[gnu::constructor]] void load() noexcept {
  or_fail([] {
    refuse_missing_entry_points();
    if (dlsym(RTLD_DEFAULT, "__kmpc_fork_call") != nullptr) {
      say("this program also uses LLVM's or Intel's OpenMP runtime, whose regions do not run on "
          "VMS");
    }
    is_traced_or_simulated = is_set("VMS_TRACE") || is_set("VMS_SIMULATE");
    is_sanitized = dlsym(RTLD_DEFAULT, "__tsan_create_fiber") != nullptr;
    if (const char* const path = std::getenv("VMS_OPENMP_WITNESS")) witness = strdup(path);
    read_settings();
    pthread_atfork(nullptr, nullptr, &enter_child);
    // So that the serial start of the program counts too.
    if (is_set("VMS_SIMULATE") || is_set("VMS_REPORT")) cores();
  });
}

}  // namespace

void note_region() noexcept {
  if (has_had_region.value() != 0 || !has_had_region.try_change(0, 1)) return;
  const int error = errno;
  if (const int file = witness != nullptr ? open(witness, O_WRONLY | O_CLOEXEC) : -1; file >= 0) {
    [[maybe_unused]] const ssize_t written = write(file, "r", 1);
    close(file);
  }
  errno = error;
}

bool is_watched() noexcept { return is_traced_or_simulated; }

bool has_thread_sanitizer() noexcept { return is_sanitized; }

bool has_lost_masters() noexcept {
  if (after_fork.value() == masters_are_unknown) [[unlikely]] {
    try {
      core_count();
      after_fork.open(masters_are_here);
    } catch (const std::exception&) {
      after_fork.open(masters_are_lost);
    }
  }
  return after_fork.value() == masters_are_lost;
}

}  // namespace vms::openmp
