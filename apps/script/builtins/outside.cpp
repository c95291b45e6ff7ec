// Output, files, the console, the terminal and the system.
#include <unistd.h>

#include <algorithm>
#include <ctime>
#include <filesystem>

#include <vms/blocking.hpp>

#include "builtins/builtins.hpp"
#include "builtins/define.hpp"
#include "builtins/format.hpp"
#include "language/text.hpp"

namespace vms::script {
namespace {

constexpr traits for_effect{.is_statement = true};
constexpr traits reads{.uses_files = true};
constexpr traits writes{.uses_files = true, .waits = true, .is_statement = true};
constexpr traits asks{.uses_files = true, .waits = true};

void check_access(const strand& on) {
  if (on.owner.chosen.outside_access) return;
  throw fault(error_code::forbidden,
              "files, the console and the environment are switched off by --no-files");
}

/// For an operation that nobody else can see, and so may run ahead of an error.
job& for_reading(strand& on) {
  check_access(on);
  on.await_files();
  return on.owner;
}

job& for_writing(strand& on) {
  check_access(on);
  on.take_turn();
  return on.owner;
}

/// The standard streams are shared with the output and with other processes.
file_table& files_for(strand& on, integer descriptor, job& (*usually)(strand&)) {
  if (descriptor > STDERR_FILENO) return usually(on).files;
  std::fflush(for_writing(on).output);
  return on.owner.files;
}

template <class F>
std::string from_console(strand& on, F read) {
  std::fflush(for_writing(on).output);
  return blocking(read);
}

template <int From>
void define_seek(builtin_table& table, const char* name) {
  const auto seek = [](strand& on, integer descriptor, integer offset) {
    return files_for(on, descriptor, for_reading).seek(descriptor, offset, From);
  };
  define(table, name, seek, reads);
}

void add_file_functions(builtin_table& table) {
  const auto create = [](strand& on, text path) { return for_writing(on).files.create(path); };
  const auto open = [](strand& on, text path) { return for_reading(on).files.open(path); };
  const auto close = [](strand& on, integer file) { return for_reading(on).files.close(file); };
  const auto remove = [](strand& on, text path) { return for_writing(on).files.remove(path); };
  const auto write = [](strand& on, integer file, text bytes) {
    if (file != STDOUT_FILENO) return files_for(on, file, for_writing).write(file, bytes);
    on.print(bytes);
    return integer{std::ssize(bytes)};
  };
  const auto read = [](strand& on, integer file, integer count) {
    const std::size_t past_limit = on.owner.chosen.most.text_bytes + 1;
    return files_for(on, file, for_reading)
        .read(file, std::min<std::size_t>(std::max<integer>(count, 0), past_limit));
  };
  define(table, "file_create", create, writes);
  define(table, "file_open", open, reads);
  define(table, "file_close", close, {.uses_files = true, .is_statement = true});
  define(table, "file_remove", remove, writes);
  define(table, "file_write", write, writes);
  define(table, "file_read", read, reads);
  define_seek<SEEK_SET>(table, "file_seek_beg");
  define_seek<SEEK_CUR>(table, "file_seek_cur");
  define_seek<SEEK_END>(table, "file_seek_end");
}

void add_console_functions(builtin_table& table) {
  const auto outf = [](strand& on, text pattern, const value& shown) {
    std::string printed = formatted(pattern, shown);
    on.print(printed);
    return printed;
  };
  const auto show = [](strand& on, const value& result) {
    const value& one = result.single();
    on.print(to_text(one) + (one.is(kind::whole) || one.is(kind::fraction) ? "\n" : ""));
    return result;
  };
  const auto accept = [](strand& on, text prompt) {
    on.print(prompt);
    return from_console(on, [&] { return read_line(on.owner.chosen.most.text_bytes + 1); });
  };
  const auto scan = [](strand& on, integer wait) {
    return from_console(on, [=] { return read_key(wait == 1 ? -1 : std::max<integer>(wait, 0)); });
  };
  define(table, "outf", outf, for_effect);
  define(table, "(show)", show);
  define(table, "accept", accept, asks);
  define(table, "scan_console", scan, asks);
}

terminal& screen_of(strand& on) { return for_reading(on).screen; }

template <unibi_string Capability>
void define_control(builtin_table& table, const char* name) {
  const auto control = [](strand& on) { return screen_of(on).control(Capability); };
  define(table, name, control, reads);
}

void add_terminal_functions(builtin_table& table) {
  const auto choose = [](strand& on, text name) {
    terminal& screen = for_writing(on).screen;
    const std::string status = screen.choose(name) ? "terminal " : "unknown terminal ";
    return status + screen.name();
  };
  const auto name = [](strand& on) { return screen_of(on).name(); };
  const auto lines = [](strand& on) { return screen_of(on).lines(); };
  const auto columns = [](strand& on) { return screen_of(on).columns(); };
  const auto go = [](strand& on, integer line, integer column) {
    terminal& screen = screen_of(on);
    return line < 0 || column < 0 ? screen.cursor_pattern() : screen.cursor_to(line, column);
  };
  const auto go_by = [](strand& on, text pattern, integer line, integer column) {
    terminal& screen = screen_of(on);
    if (pattern == screen.cursor_pattern()) return screen.cursor_to(line, column);
    throw fault(error_code::format, "the pattern must be what (gotocursor_term -1 -1) gives");
  };
  define(table, "reinit_terminal", choose, writes);
  define(table, "term_type", name, reads);
  define(table, "lines_term", lines, reads);
  define(table, "columns_term", columns, reads);
  define(table, "gotocursor_term", go, reads);
  define(table, "gotocursor1_term", go_by, reads);
  define_control<unibi_clear_screen>(table, "clrscr_term");
  define_control<unibi_enter_reverse_mode>(table, "reverse_term");
  define_control<unibi_enter_blink_mode>(table, "blink_term");
  define_control<unibi_enter_bold_mode>(table, "bold_term");
  define_control<unibi_exit_attribute_mode>(table, "normal_term");
  define_control<unibi_cursor_invisible>(table, "hidecursor_term");
  define_control<unibi_cursor_normal>(table, "showcursor_term");
}

std::string from_environment(text name) {
  const char* const found = std::getenv(name.c_str());
  return found != nullptr ? found : "";
}

void add_system_functions(builtin_table& table) {
  const auto exit = []() -> bool { throw script_exit{}; };
  define(table, "exit", exit, for_effect);
  define(table, "time", [] {
    const std::time_t now = std::time(nullptr);
    std::tm local{};
    std::string shown(64, '\0');
    shown.resize(std::strftime(shown.data(), shown.size(), "%c", localtime_r(&now, &local)));
    return shown;
  });
  define(table, "getenv", [](strand& on, text name) {
    check_access(on);
    return from_environment(name);
  });
  define(table, "n_cpuproc", [](strand& on) { return on.owner.chosen.cores; });
  define(table, "n_taskjob", [](strand& on) { return on.owner.chosen.job_count; });
  define(table, "id_taskjob", [](strand& on) { return on.owner.chosen.job_number; });
}

}  // namespace

void add_host_functions(builtin_table& table) {
  define(table, "user_io", [](strand& on, integer /*device*/, text request) {
    check_access(on);
    std::error_code failure;
    if (request == "PWD") return std::filesystem::current_path(failure).string();
    std::istringstream words(request);
    std::string verb;
    std::string name;
    if (words >> verb >> name && verb == "GetEnv") return from_environment(name);
    throw fault(error_code::library, "user_io knows only \"PWD\" and \"GetEnv NAME\"; for " +
                                         in_quotes(request) +
                                         ", give --library a function named user_io");
  });
  const auto get_file = [](strand& on, text path) {
    file_table& files = for_reading(on).files;
    const integer file = files.open(path);
    if (file < 0) return "*** Error: cannot open " + path;
    std::string bytes = files.read(file, on.owner.chosen.most.text_bytes + 1);
    files.close(file);
    return bytes;
  };
  define(table, "get_file", get_file, reads);
}

void add_outside_functions(builtin_table& table) {
  add_file_functions(table);
  add_console_functions(table);
  add_terminal_functions(table);
  add_system_functions(table);
}

}  // namespace vms::script
