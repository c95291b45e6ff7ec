// Functions from users' shared libraries.
#include <dlfcn.h>

#include <chrono>
#include <cstring>
#include <filesystem>

#include <vms/error.hpp>
#include <vms/script.h>

#include "builtins/builtins.hpp"
#include "language/text.hpp"
#include "machine/code.hpp"

namespace vms::script {
namespace {

struct foreign_code final : code_of<foreign_code> {
  foreign_code(const expression& of, const vms_script_function& called)
      : site(of), foreign(called) {}

  template <class T>
  T get(const frame& in) const {
    std::vector<value> given;
    given.reserve(site.parts.size());
    for (const expression* part : site.parts) given.push_back(part->compiled->as_value(in));
    return cast<T>(at_site(site, [&] { return call(in.on, given); }));
  }

  value call(strand& on, std::vector<value>& given) const {
    std::vector<vms_script_value> arguments;
    std::vector<std::shared_ptr<heap_block>> kept;
    for (value& each : given) {
      const char letter = foreign.arguments[arguments.size()];
      vms_script_value& passed = arguments.emplace_back();
      if (letter == 'S') {
        if (!each.is(kind::text)) each = to_text(each);
        passed = {0, 0, each.text().data(), each.text().size()};
      } else if (letter == 'H') {
        const integer address = to_integer(each);
        const heap_block& block = *kept.emplace_back(on.owner.blocks.find(address));
        const std::size_t skipped = block.distance_to(address);
        passed = {address, 0, block.bytes.get() + skipped, block.size - skipped};
      } else {
        passed = {to_integer(each), to_real(each), nullptr, 0};
      }
    }
    if (site.applied->is.waits) on.take_turn();
    const auto start = std::chrono::steady_clock::now();
    value result = result_of(on, arguments.data());
    on.spend(std::chrono::nanoseconds(std::chrono::steady_clock::now() - start).count());
    return result;
  }

  value result_of(const strand& on, const vms_script_value* arguments) const {
    vms_script_value result{};
    const auto failure = [&](const char* why) {
      return fault(error_code::library, in_quotes(site.name) + " failed: " + why);
    };
    const char* message = nullptr;
    try {
      message = foreign.call(arguments, &result);
    } catch (const std::exception& error) {
      throw failure(error.what());
    } catch (...) {
      throw failure("it threw an exception");
    }
    if (message != nullptr) throw failure(message);
    if (foreign.result != 'S') return foreign.result == 'I' ? value(result.integer) : result.real;
    on.check_length(result.size);
    if (result.bytes == nullptr) return std::string();
    return std::string(static_cast<const char*>(result.bytes), result.size);
  }

  const expression& site;
  const vms_script_function& foreign;
};

bool is_well_formed(const vms_script_function& each) {
  return each.name != nullptr && each.arguments != nullptr && each.call != nullptr &&
         each.arguments[std::strspn(each.arguments, "IFSH")] == '\0' &&
         std::string_view("IFS").find(each.result) != std::string_view::npos;
}

}  // namespace

void add_library(builtin_table& table, const std::string& path) {
  // It stays loaded, since its functions are in the table for good.
  void* const loaded = dlopen(std::filesystem::absolute(path).c_str(), RTLD_NOW | RTLD_LOCAL);
  if (loaded == nullptr) throw plugin_error(std::string("cannot load a library: ") + dlerror());
  const auto* const exports = static_cast<vms_script_library*>(dlsym(loaded, "vms_script_exports"));
  if (exports == nullptr) {
    throw plugin_error(path + " does not define vms_script_exports; see <vms/script.h>");
  }
  if (exports->abi != VMS_SCRIPT_ABI) {
    throw plugin_error(path + " has script ABI " + std::to_string(exports->abi) +
                       "; rebuild it against this release's <vms/script.h>");
  }
  for (const vms_script_function& each : std::span(exports->functions, exports->count)) {
    if (!is_well_formed(each)) {
      throw plugin_error(path + ": function " + std::to_string(&each - exports->functions) +
                         " needs a name, letters of IFSH for its arguments, one of IFS for its "
                         "result, and a call");
    }
    const type result = each.result == 'I'   ? type::whole
                        : each.result == 'F' ? type::fraction
                                             : type::text;
    const auto compile = [&each](const expression& site) -> std::unique_ptr<const code> {
      return std::make_unique<foreign_code>(site, each);
    };
    const std::string name = lower_case(each.name);
    const bool is_ordered = name == "user_io";
    const builtin added{std::strlen(each.arguments),
                        result,
                        {.uses_files = is_ordered, .waits = is_ordered, .costly = true},
                        compile};
    if (const auto old = table.find(name); old != table.end() && old->second.gives_way) {
      table.erase(old);
    }
    if (!table.emplace(name, added).second) {
      throw plugin_error(path + ": there is already a function named " + in_quotes(each.name));
    }
  }
}

}  // namespace vms::script
