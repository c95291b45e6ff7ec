// A libFuzzer target: what the command reads from users. The first byte says which reader.
#include <sys/mman.h>
#include <unistd.h>

#include <vms/error.hpp>
#include <vms/plugin/catalog.hpp>

#include "commands.hpp"
#include "compare/vary.hpp"

namespace {

void report_on(const std::string& text) {
  static const int file = memfd_create("saved", 0);
  if (ftruncate(file, 0) != 0 || pwrite(file, text.data(), text.size(), 0) < 0) std::abort();
  vms::cli::report({"/proc/self/fd/" + std::to_string(file)}, "-");
}

void read_word(char reader, const std::string& word) {
  if (word.find_first_of(std::string_view("/\0", 2)) != std::string::npos) return;  // No files.
  if (reader == 'c') vms::cli::core_counts({word});
  if (reader == 'p') static_cast<void>(vms::plugin::find_plugin(word));
  if (reader == 't') vms::validate_token(word);
  if (reader != 'v') return;
  vms::cli::compare_flags chosen;
  chosen.vary = {word};
  vms::cli::dimensions_of(chosen, {}, {"program", "{size}"});
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size) {
  if (size == 0) return 0;
  const std::string text(bytes + 1, bytes + size);
  try {
    bytes[0] == 'r' ? report_on(text) : read_word(static_cast<char>(bytes[0]), text);
  } catch (const vms::usage_error&) {
    // A clean error is a good answer.
  } catch (const vms::plugin_error&) {
  }
  return 0;
}
