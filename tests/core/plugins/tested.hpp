#pragma once

#include <dlfcn.h>

#include "gadget.hpp"
#include "probe.hpp"
#include "support/support.hpp"

namespace vms::test {

using gadget = gadget_interface;

inline options finding_test_plugins(int cores, std::vector<std::string> plugins = {}) {
  options chosen = on_cores(cores);
  chosen.plugin_path = {TEST_PLUGINS};
  chosen.plugins = std::move(plugins);
  return chosen;
}

inline options scheduled_by(const std::string& scheduler, int cores = 1) {
  options chosen = finding_test_plugins(cores);
  chosen.scheduler = scheduler;
  return chosen;
}

/// What the scheduler `probe` has noted of one kind of work.
inline std::vector<heard> heard_of(const std::string& kind) {
  void* const library = dlopen(TEST_PLUGINS "/scheduler.probe.so", RTLD_NOW);
  std::vector<heard> all = *reinterpret_cast<decltype(&probe_log)>(dlsym(library, "probe_log"))();
  std::erase_if(all, [&](const heard& each) { return each.kind != kind; });
  return all;
}

inline int answer_of(gadget::state& object) {
  gadget::ask request;
  plugin::call<gadget>(object, request);
  return request.answer;
}

/// Runs a disabled test of this program, in a process of its own.
inline outcome apart(const std::string& scenario) {
  return execute({std::filesystem::canonical("/proc/self/exe"), "--gtest_also_run_disabled_tests",
                  "--gtest_catch_exceptions=0", "--gtest_filter=DISABLED_scenario." + scenario});
}

}  // namespace vms::test
